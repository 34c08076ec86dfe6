"""Workspaces, their members, and tokens."""

from typing import Any

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from django.urls import reverse
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from apps.accounts import services
from apps.accounts.access import enter, memberships, user_of
from apps.accounts.models import ApiToken, Membership, Role
from apps.api.base import Routes, Strict


class ShortName(Strict):
    name = serializers.CharField(max_length=100)


class WorkspaceSerializer(serializers.Serializer):
    id = serializers.IntegerField(source="workspace_id")
    name = serializers.CharField(source="workspace.name")
    role = serializers.ChoiceField(Role.values, help_text="Yours.")
    timezone = serializers.CharField(source="workspace.timezone", help_text="Of its pages and reports.")


class WorkspaceChanges(Strict):
    name = serializers.CharField(max_length=100, required=False)
    timezone = serializers.CharField(max_length=60, required=False, help_text="Such as Europe/Oslo.")


class MemberSerializer(Strict):
    username = serializers.CharField(max_length=150)
    role = serializers.ChoiceField(Role.values, allow_null=True, help_text="Null removes the member.")


class InvitationSerializer(Strict):
    role = serializers.ChoiceField(Role.values)
    link = serializers.CharField(read_only=True, help_text="Works once, for a week, while you are an owner.")


class TokenSerializer(serializers.ModelSerializer):
    token = serializers.CharField(required=False, help_text="Only in the answer that creates it.")

    class Meta:
        model = ApiToken
        fields = ["id", "name", "prefix", "created_at", "token"]


class WorkspaceRoutes(Routes):
    owned = Membership
    serializer_class = WorkspaceSerializer

    def list(self, request: Request) -> Response:
        return self.paged([*memberships(request).values()])

    @extend_schema(request=ShortName, responses={201: WorkspaceSerializer})
    def create(self, request: Request) -> Response:
        return self.shown(services.create_workspace(user_of(request), self.body(ShortName)["name"]), 201)

    @extend_schema(request=WorkspaceChanges)
    def rename(self, request: Request, id: int) -> Response:
        """Change its name or its time zone."""
        workspace, given = enter(request, id, Role.OWNER), self.body(WorkspaceChanges)
        services.set_timezone(workspace, given.get("timezone", workspace.timezone))
        services.rename_workspace(workspace, given.get("name", workspace.name))
        return self.shown(memberships(request)[id])

    @extend_schema(responses=MemberSerializer(many=True))
    def members(self, request: Request, id: int) -> Response:
        members = enter(request, id).memberships.select_related("user")
        page: Any = self.paginate_queryset(members)
        return self.get_paginated_response([{"username": one.user.username, "role": one.role} for one in page])

    @extend_schema(request=MemberSerializer, responses=MemberSerializer)
    def set_member(self, request: Request, id: int) -> Response:
        """Add a member, change a role, or remove a member. Anyone may leave."""
        leaving = request.data == {"username": user_of(request).username, "role": None}
        workspace = enter(request, id, Role.VIEWER if leaving else Role.OWNER)
        services.set_role(workspace, **(given := self.body(MemberSerializer)))
        return Response(given)

    @extend_schema(request=InvitationSerializer, responses={201: InvitationSerializer})
    def invite(self, request: Request, id: int) -> Response:
        """It makes an account only if you own a workspace that began with a user whom the operator made."""
        workspace = enter(request, id, Role.OWNER)
        role = self.body(InvitationSerializer)["role"]
        secret = services.invite(workspace, role, user_of(request))
        link = request.build_absolute_uri(reverse("invitation", args=[secret]))
        return Response({"role": role, "link": link}, 201)


class TokenRoutes(Routes):
    owned = ApiToken
    serializer_class = TokenSerializer

    def _mine(self) -> QuerySet:
        return user_of(self.request).api_tokens.all()

    def list(self, request: Request) -> Response:
        return self.paged(self._mine())

    @extend_schema(request=ShortName, responses={201: TokenSerializer})
    def create(self, request: Request) -> Response:
        stored, secret = services.create_token(user_of(request), self.body(ShortName)["name"])
        return Response({**TokenSerializer(stored).data, "token": secret}, 201)

    def destroy(self, request: Request, id: int) -> Response:
        """Revoke it."""
        get_object_or_404(self._mine(), pk=id).delete()
        return Response(status=204)
