"""Changes to workspaces, members and tokens."""

import hashlib
import secrets
from datetime import timedelta

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Q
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
    """Only a user whom the server's operator made is without one, and only that first one admits newcomers."""
    workspace = Workspace.objects.create(name=name, admits_newcomers=not owner.memberships.exists())
    return Membership.objects.create(workspace=workspace, user=owner, role=Role.OWNER)


@transaction.atomic
def own_workspace(user: User) -> Membership:
    User.objects.select_for_update().get(pk=user.pk)
    return user.memberships.first() or create_workspace(user, _own_name(user))


def _own_name(user: User) -> str:
    return "My workspace" if user.username == LOCAL_USER else f"{user.username[:80]}’s workspace"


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
    user = User.objects.select_for_update().filter(username=username).first()
    if user is None:
        raise InputError([Problem(f"Nobody here is called “{username}”. Send them an invitation.", column="username")])
    if role != Role.OWNER and workspace.memberships.filter(user=user, role=Role.OWNER).exists():
        # One whose maker is unknown may be theirs too.
        workspace.invitations.filter(Q(invited_by=user) | Q(invited_by=None)).delete()
    if role:
        workspace.memberships.update_or_create(user=user, defaults={"role": role})
    else:
        if list(user.memberships.values_list("workspace", flat=True)) == [workspace.pk]:
            create_workspace(user, _own_name(user))  # now, or it would count as their first
        workspace.memberships.filter(user=user).delete()
    if not workspace.memberships.filter(role=Role.OWNER).exists():
        raise InputError([Problem("A workspace needs an owner. Make someone else an owner first.", column="role")])


def invite(workspace: Workspace, role: str, by: User | None = None) -> str:
    secret = secrets.token_urlsafe(24)
    expires_at = timezone.now() + INVITATION_LIFE
    workspace.invitations.create(role=role, digest=digest(secret), expires_at=expires_at, invited_by=by)
    return secret


def open_invitation(secret: str) -> Invitation | None:
    """None once it is used or expired, or its maker no longer owns the workspace."""
    invitation = Invitation.objects.filter(digest=digest(secret), expires_at__gt=timezone.now()).first()
    return invitation if invitation and _backers(invitation) else None


def may_invite_newcomers(user: User) -> bool:
    """Whether the user's invitations can make accounts, and not only serve those who have one."""
    return user.memberships.filter(role=Role.OWNER, workspace__admits_newcomers=True).exists()


@transaction.atomic
def allow_inviting_newcomers(user: User) -> None:
    """For the server's operator. The user gets a workspace that carries the right, unless they own one."""
    if not may_invite_newcomers(user):
        Workspace.objects.filter(pk=create_workspace(user, _own_name(user)).workspace_id).update(admits_newcomers=True)


def makes_account(invitation: Invitation) -> bool:
    return any(map(may_invite_newcomers, _backers(invitation)))


def _backers(invitation: Invitation) -> list[User]:
    """Its maker while they are an owner; every owner if its maker is unknown."""
    owners = invitation.workspace.memberships.filter(role=Role.OWNER, user__is_active=True).select_related("user")
    return [owner.user for owner in owners if invitation.invited_by_id in (None, owner.user_id)]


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
