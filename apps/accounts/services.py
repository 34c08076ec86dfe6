"""Changes to workspaces, members and tokens."""

import hashlib
import secrets
from datetime import timedelta

from django.contrib.auth.models import User
from django.db import transaction
from django.utils import timezone

from apps.accounts.models import ApiToken, Invitation, Membership, Role, Workspace
from apps.kit.clock import known_zone
from workers.tables import InputError, Problem

LOCAL_USER = "local"
INVITATION_LIFE = timedelta(days=7)


def digest(secret: str) -> str:
    # The secrets are long and random, so a slow hash would add nothing.
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


@transaction.atomic
def create_workspace(owner: User, name: str) -> Membership:
    return Membership.objects.create(workspace=Workspace.objects.create(name=name), user=owner, role=Role.OWNER)


@transaction.atomic
def own_workspace(user: User) -> Membership:
    User.objects.select_for_update().get(pk=user.pk)
    name = "My workspace" if user.username == LOCAL_USER else f"{user.username[:80]}’s workspace"
    return user.memberships.first() or create_workspace(user, name)


def rename_workspace(workspace: Workspace, name: str) -> None:
    workspace.name = name
    workspace.save(update_fields=["name"])


def set_timezone(workspace: Workspace, name: str) -> None:
    """InputError unless it is one."""
    workspace.timezone = known_zone(name)
    workspace.save(update_fields=["timezone"])


def ensure_user(username: str) -> User:
    return User.objects.filter(username=username).first() or User.objects.create_user(username)


@transaction.atomic
def set_role(workspace: Workspace, username: str, role: str | None) -> None:
    """Add a member, change a role or, with no role, remove a member."""
    Workspace.objects.select_for_update().get(pk=workspace.pk)
    user = User.objects.filter(username=username).first()
    if user is None:
        raise InputError([Problem(f"Nobody here is called “{username}”. Send them an invitation.", column="username")])
    if role:
        workspace.memberships.update_or_create(user=user, defaults={"role": role})
    else:
        workspace.memberships.filter(user=user).delete()
    if not workspace.memberships.filter(role=Role.OWNER).exists():
        raise InputError([Problem("A workspace needs an owner. Make someone else an owner first.", column="role")])


def invite(workspace: Workspace, role: str) -> str:
    secret = secrets.token_urlsafe(24)
    workspace.invitations.create(role=role, digest=digest(secret), expires_at=timezone.now() + INVITATION_LIFE)
    return secret


def open_invitation(secret: str) -> Invitation | None:
    return Invitation.objects.filter(digest=digest(secret), expires_at__gt=timezone.now()).first()


def accept(invitation: Invitation, user: User) -> bool:
    """Use the invitation up. False if somebody else just did."""
    used = Invitation.objects.filter(pk=invitation.pk).delete()[0] > 0
    if used:
        invitation.workspace.memberships.get_or_create(user=user, defaults={"role": invitation.role})
    return used


def create_token(user: User, name: str) -> tuple[ApiToken, str]:
    """The stored token, and its secret, which cannot be read again."""
    secret = f"bw_{secrets.token_urlsafe(32)}"
    return ApiToken.objects.create(user=user, name=name, prefix=secret[:8], digest=digest(secret)), secret
