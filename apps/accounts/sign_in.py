"""The ways in: a password, a printed link and an invitation."""

import secrets
from datetime import timedelta
from typing import Any

from django.contrib.auth import login
from django.contrib.auth.decorators import login_not_required
from django.contrib.auth.forms import AuthenticationForm, UserCreationForm
from django.contrib.auth.models import User
from django.contrib.auth.views import LoginView
from django.core import signing
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils import timezone
from django.views.decorators.http import require_GET

from apps.accounts import services
from apps.accounts.models import Invitation, SignInAttempt, UsedLink
from apps.kit.refusals import refusal

LINK_LIFE = timedelta(hours=24)
WINDOW = timedelta(minutes=15)
# Failures allowed within the window. The wider limits stop guessing from many addresses, or across many names.
PER_NAME_AND_ADDRESS = 5
PER_NAME = 25
PER_ADDRESS = 50


class JoinForm(UserCreationForm):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["username"].help_text = "Letters and digits with no spaces, or your email address."
        self.fields["password2"].label, self.fields["password2"].help_text = "Password again", ""


class SignIn(LoginView):
    template_name = "accounts/sign_in.html"

    def post(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        name = User.normalize_username(request.POST.get("username", "").strip()).replace("\0", "")[:150]
        address = request.META.get("REMOTE_ADDR", "")[:64]
        attempts = SignInAttempt.objects
        attempts.filter(made_at__lt=timezone.now() - WINDOW).delete()
        # Counted before the password is checked, so that guesses sent at once cannot slip past.
        attempt = attempts.create(username=name, address=address)
        self.same_origin = attempts.filter(username=name, address=address)
        if (
            self.same_origin.count() > PER_NAME_AND_ADDRESS
            or attempts.filter(username=name).count() > PER_NAME
            or attempts.filter(address=address).count() > PER_ADDRESS
        ):
            attempt.delete()
            response = refusal(request, 429, "Too many failed sign-ins. Try again in 15 minutes.")
            response["Retry-After"] = WINDOW.seconds
            return response
        return super().post(request, *args, **kwargs)

    def form_valid(self, form: AuthenticationForm) -> HttpResponse:
        self.same_origin.delete()
        return super().form_valid(form)


def link_for(user: User) -> str:
    """A path that signs the user in once, within a day and before their password changes."""
    secret = signing.dumps([user.pk, _password_mark(user), secrets.token_urlsafe(6)], salt="sign-in")
    return reverse("sign-in-link", args=[secret])


def _password_mark(user: User) -> str:
    return services.digest(user.get_session_auth_hash())[:16]


@login_not_required
@require_GET  # a link checker's HEAD must not use it up
def by_link(request: HttpRequest, secret: str) -> HttpResponse:
    try:
        user_id, mark, *_ = signing.loads(secret, salt="sign-in", max_age=LINK_LIFE)
    except signing.BadSignature:
        user_id = mark = None
    user = User.objects.filter(pk=user_id, is_active=True).first()
    valid = user is not None and mark == _password_mark(user)
    unused = valid and UsedLink.objects.get_or_create(digest=services.digest(secret))[1]
    if unused:
        login(request, user)
    elif request.user != user:  # whoever is signed in already may well open it again
        advice = (
            "On your own computer, stop the application and start it again: it prints a new one. "
            "On a team’s server, its operator makes one with “balancing-web sign_in_link NAME”."
        )
        return refusal(request, 403, f"This link has been used or has expired. {advice}", "Expired")
    return redirect("home")


@login_not_required
def by_invitation(request: HttpRequest, secret: str) -> HttpResponse:
    invitation = services.open_invitation(secret)
    if invitation is None:
        return refusal(request, 403, "This invitation has been used or has expired. Ask for a new one.", "Expired")
    if not (request.user.is_authenticated or services.makes_account(invitation)):
        context = {"invitation": invitation, "needs_account": True}
        return render(request, "accounts/invitation.html", context, status=403 if request.method == "POST" else 200)
    form: Any = None if request.user.is_authenticated else JoinForm(request.POST or None)
    if request.method != "POST" or (form and not form.is_valid()):
        return render(request, "accounts/invitation.html", {"form": form, "invitation": invitation})
    with transaction.atomic():
        user: Any = form.save() if form else request.user
        if not services.accept(invitation, user):
            transaction.set_rollback(True)
            return redirect(request.path)
    login(request, user)
    request.session["workspace"] = invitation.workspace_id
    return redirect("home")


def purge_expired() -> None:
    UsedLink.objects.filter(used_at__lt=timezone.now() - LINK_LIFE).delete()
    Invitation.objects.filter(expires_at__lt=timezone.now()).delete()
