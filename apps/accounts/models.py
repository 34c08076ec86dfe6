from typing import Any, Self, TypeVar

from django.conf import settings
from django.db import models


class Role(models.TextChoices):
    VIEWER = "viewer"
    EDITOR = "editor"
    OWNER = "owner"


def roles_from(least: str) -> list[str]:
    """This role and those that may do more."""
    return Role.values[Role.values.index(least) :]


class Workspace(models.Model):
    name = models.CharField(max_length=100)
    timezone = models.CharField(max_length=60, default="UTC")  # of its pages and reports
    # Whether its owners may bring new accounts to this server. Anyone can make a workspace, so not all may.
    admits_newcomers = models.BooleanField(default=False)
    examples_loaded = models.BooleanField(default=False)
    remembered_options = models.JSONField(default=dict)  # the last value of each option that is declared so
    remembered_answers = models.JSONField(default=list)  # pairs of a file's layout and its answers, the latest last

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return self.name


class Membership(models.Model):
    workspace = models.ForeignKey(Workspace, models.CASCADE, related_name="memberships")
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="memberships")
    role = models.CharField(max_length=10, choices=Role)

    class Meta:
        ordering = ["pk"]
        constraints = [models.UniqueConstraint(fields=["workspace", "user"], name="one_role_per_workspace")]


class Invitation(models.Model):
    workspace = models.ForeignKey(Workspace, models.CASCADE, related_name="invitations")
    role = models.CharField(max_length=10, choices=Role)
    digest = models.CharField(max_length=64, unique=True)
    expires_at = models.DateTimeField()
    invited_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, null=True, related_name="+")


class UsedLink(models.Model):
    """A sign-in link that has been opened. It is kept until the link would have expired."""

    digest = models.CharField(max_length=64, primary_key=True)
    used_at = models.DateTimeField(auto_now_add=True)


class ApiToken(models.Model):
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="api_tokens")
    name = models.CharField(max_length=100)
    prefix = models.CharField(max_length=10)  # enough to recognise it by
    digest = models.CharField(max_length=64, unique=True)
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["-pk"]


class SignInAttempt(models.Model):
    username = models.CharField(max_length=150, db_index=True)
    address = models.CharField(max_length=64, db_index=True)
    made_at = models.DateTimeField(auto_now_add=True)


OwnedModel = TypeVar("OwnedModel", bound="Owned", covariant=True)


class OwnedQuerySet(models.QuerySet[OwnedModel]):
    def restrict(self, user: Any) -> Self:
        """What this user may see. Every page and route starts from it."""
        return self.filter(workspace__memberships__user=user)


class Owned(models.Model):
    """Anything that lives in a workspace."""

    workspace = models.ForeignKey(Workspace, models.CASCADE, related_name="+")
    name = models.CharField(max_length=200)
    created_at = models.DateTimeField(auto_now_add=True)

    objects = OwnedQuerySet.as_manager()

    class Meta:
        abstract = True

    def __str__(self) -> str:
        return self.name

    def save(self, *args: Any, **kwargs: Any) -> None:
        if "name" not in self.get_deferred_fields():
            self.name = self.name[:200]  # names made from other names can outgrow the column
        super().save(*args, **kwargs)
