"""Who may do what, and which workspace a request is in."""

from typing import Any, cast

from django.conf import settings
from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet
from django.http import Http404
from django.shortcuts import get_object_or_404

from apps.accounts import services
from apps.accounts.models import Membership, OwnedModel, Role, Workspace, roles_from

LARGEST_ID = 2**63 - 1  # SQLite raises an error beyond it


def is_id(text: str) -> bool:
    return text.isdecimal() and len(text) < len(str(LARGEST_ID))


def user_of(request: Any) -> User:
    return cast(User, request.user)


def memberships(request: Any) -> dict[int, Membership]:
    """The user's memberships by workspace, read once per request. Nobody is left without a workspace."""
    if not hasattr(request, "memberships"):
        mine = list(user_of(request).memberships.select_related("workspace")) or [services.own_workspace(request.user)]
        request.memberships = {membership.workspace_id: membership for membership in mine}
    return request.memberships


def enter(request: Any, workspace_id: int, role: str = Role.VIEWER) -> Workspace:
    """The workspace, if the user holds at least this role in it. An outsider does not learn that it exists."""
    membership = memberships(request).get(workspace_id)
    if membership is None:
        raise Http404
    if membership.role not in roles_from(role):
        raise PermissionDenied(f"This needs the {role} role in “{membership.workspace}”; yours is {membership.role}.")
    request.membership = membership
    return membership.workspace


def current_workspace(request: Any, role: str = Role.VIEWER) -> Workspace:
    """The workspace chosen in the menu. A form names the one it was opened in, which another tab may have left."""
    named = request.POST.get("workspace", "")
    if is_id(named):
        return enter(request, int(named), role)
    chosen = request.session.get("workspace")
    return enter(request, chosen if chosen in memberships(request) else next(iter(memberships(request))), role)


def fetch(request: Any, source: QuerySet[OwnedModel], pk: int, role: str = Role.VIEWER) -> OwnedModel:
    if pk > LARGEST_ID:
        raise Http404
    found = get_object_or_404(cast(Any, source).restrict(request.user), pk=pk)
    found.workspace = enter(request, found.workspace_id, role)
    return found


def workspace_context(request: Any) -> dict[str, Any]:
    if not getattr(request, "user", None) or not request.user.is_authenticated:
        return {}
    if not hasattr(request, "membership"):
        current_workspace(request)
    elif len(memberships(request)) > 1 and request.session.get("workspace") != request.membership.workspace_id:
        request.session["workspace"] = request.membership.workspace_id  # the lists follow the page last opened
    return {
        "workspace": request.membership.workspace,
        "memberships": memberships(request).values(),
        "can_edit": request.membership.role != Role.VIEWER,
        "is_owner": request.membership.role == Role.OWNER,
        "keep_runs_days": settings.KEEP_RUNS_DAYS,
        "keep_uploads_days": settings.KEEP_UPLOADS_DAYS,
    }
