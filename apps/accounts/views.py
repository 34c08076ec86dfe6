"""The account and workspace pages."""

from zoneinfo import available_timezones

from django import forms
from django.conf import settings
from django.contrib import messages
from django.contrib.auth import update_session_auth_hash
from django.contrib.auth.forms import PasswordChangeForm, SetPasswordForm
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.views.decorators.http import require_POST, require_safe

from apps.accounts import services
from apps.accounts.access import enter, user_of
from apps.accounts.models import Role
from apps.kit.form_pages import form_page
from apps.kit.forms import SuggestingInput, show_problems
from workers.tables import InputError


class NameForm(forms.Form):
    name = forms.CharField(max_length=100, widget=forms.TextInput({"autofocus": True}))


class WorkspaceForm(NameForm):
    timezone = forms.CharField(
        label="Time zone",
        required=False,
        help_text="Such as Europe/Oslo. Pages and reports show times in it; files and the API stay in UTC.",
        widget=SuggestingInput(["UTC", *sorted(name for name in available_timezones() if name.startswith("Europe/"))]),
    )


class TokenForm(forms.Form):
    name = forms.CharField(max_length=100, label="What a new token is for")


class MemberForm(forms.Form):
    username = forms.CharField(max_length=150)
    role = forms.ChoiceField(choices=Role.choices, required=False)


def account(request: HttpRequest) -> HttpResponse:
    form, secret = TokenForm(request.POST or None), ""
    if form.is_valid():
        secret = services.create_token(user_of(request), form.cleaned_data["name"])[1]
    context = {"form": TokenForm() if secret else form, "secret": secret, "tokens": user_of(request).api_tokens.all()}
    return render(request, "accounts/account.html", context)


@require_POST
def revoke_token(request: HttpRequest, pk: int) -> HttpResponse:
    get_object_or_404(user_of(request).api_tokens, pk=pk).delete()
    messages.success(request, "The token is revoked.")
    return redirect("account")


def password(request: HttpRequest) -> HttpResponse:
    user = user_of(request)
    form = (PasswordChangeForm if user.has_usable_password() else SetPasswordForm)(user, request.POST or None)
    if form.is_valid():
        update_session_auth_hash(request, form.save())
        messages.success(request, "Your password is set.")
        return redirect("account")
    return form_page(request, "Set your password", form, reverse("account"))


def new_workspace(request: HttpRequest) -> HttpResponse:
    form = NameForm(request.POST or None)
    if form.is_valid():
        return redirect("workspace", services.create_workspace(user_of(request), **form.cleaned_data).workspace_id)
    return form_page(request, "New workspace", form, reverse("home"), "Create")


@require_safe
def workspace(request: HttpRequest, pk: int) -> HttpResponse:
    return _members_page(request, pk)


def _members_page(request: HttpRequest, pk: int, invitation_link: str = "") -> HttpResponse:
    space = enter(request, pk)
    context = {
        "members": space.memberships.select_related("user"),
        "invitations": space.invitations.filter(expires_at__gt=timezone.now()),
        "roles": Role.choices,
        "may_invite_newcomers": services.may_invite_newcomers(user_of(request)),
        "invitation_link": invitation_link,
        "is_local": not settings.PUBLIC_URL,
    }
    return render(request, "accounts/workspace.html", context)


@require_POST
def switch_workspace(request: HttpRequest, pk: int) -> HttpResponse:
    request.session["workspace"] = enter(request, pk).pk
    return redirect("home")


def rename_workspace(request: HttpRequest, pk: int) -> HttpResponse:
    space = enter(request, pk, Role.OWNER)
    form = WorkspaceForm(request.POST or None, initial={"name": space.name, "timezone": space.timezone})
    if form.is_valid():
        try:
            services.set_timezone(space, form.cleaned_data["timezone"] or space.timezone)
        except InputError as error:
            show_problems(form, error.problems, [""])
        else:
            services.rename_workspace(space, form.cleaned_data["name"])
            return redirect("workspace", pk)
    return form_page(request, "The workspace’s name and time zone", form, reverse("workspace", args=[pk]))


@require_POST
def set_member(request: HttpRequest, pk: int) -> HttpResponse:
    form = MemberForm(request.POST)
    valid = form.is_valid()
    leaving = valid and form.cleaned_data == {"username": user_of(request).username, "role": ""}
    space = enter(request, pk, Role.VIEWER if leaving else Role.OWNER)
    if not valid:
        messages.error(request, "Give a username and a role.")
        return redirect("workspace", pk)
    try:
        services.set_role(space, **form.cleaned_data)
    except InputError as error:
        messages.error(request, error.problems[0].message)
        return redirect("workspace", pk)
    messages.success(request, f"You have left “{space}”." if leaving else "The members are updated.")
    return redirect("home") if leaving else redirect("workspace", pk)


@require_POST
def invite(request: HttpRequest, pk: int) -> HttpResponse:
    space = enter(request, pk, Role.OWNER)
    if request.POST.get("role") not in Role.values:
        space.invitations.all().delete()
        messages.success(request, "The open invitations are withdrawn.")
        return redirect("workspace", pk)
    secret = services.invite(space, request.POST["role"], user_of(request))
    return _members_page(request, pk, request.build_absolute_uri(reverse("invitation", args=[secret])))
