"""What every route shares: access by workspace, checked bodies and filters, and paging."""

from collections.abc import Iterable, Mapping
from typing import Any, ClassVar

from django.db.models import QuerySet
from django.http import Http404
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers, viewsets
from rest_framework.exceptions import ValidationError
from rest_framework.permissions import SAFE_METHODS
from rest_framework.response import Response

from apps.accounts import access
from apps.accounts.models import Role, Workspace
from apps.api.protocol import read_json
from apps.api.schema import Described

PAGING = ("page", "page_size")


class Strict(serializers.Serializer):
    """A misspelt field is refused, as passing over it would quietly do something else."""

    def to_internal_value(self, data: Any) -> Any:
        if isinstance(data, Mapping):
            refuse_unknown(data, self.fields)
        return super().to_internal_value(data)


@extend_schema_field({"type": "integer", "minimum": 0, "maximum": access.LARGEST_ID, "example": 1})
class Id(serializers.IntegerField):
    def __init__(self, **kwargs: Any) -> None:
        super().__init__(min_value=0, max_value=access.LARGEST_ID, **kwargs)


class Object(Described):
    """A JSON object; in a form, its text."""

    def __init__(self, describe: Any = lambda: {"type": "object"}, **kwargs: Any) -> None:
        super().__init__(describe, **{"required": False} | kwargs)

    def to_internal_value(self, data: Any) -> dict[str, Any]:
        if not isinstance(data := from_json(data), dict):
            raise ValidationError("Give a JSON object.")
        return data


def from_json(data: Any) -> Any:
    try:
        return read_json(data) if isinstance(data, str) else data
    except ValueError as error:
        raise ValidationError(f"This is not JSON that can be read: {error}") from None


class Filters(Strict):
    workspace = Id(required=False)
    search = serializers.CharField(required=False, source="name__icontains", help_text="Part of the name.")
    page = serializers.IntegerField(required=False, min_value=1)
    page_size = serializers.IntegerField(required=False, min_value=1)


class Confirmation(Strict):
    confirm = serializers.BooleanField(default=False, help_text="Delete it although it is in use.")


class InWorkspace(Strict):
    workspace = Id(required=False, help_text="Default: your first workspace.")


class Routes(viewsets.GenericViewSet):
    owned: ClassVar[Any]  # the model whose objects the addresses name

    def get_queryset(self) -> QuerySet:
        return self.owned.objects.all()

    def found(self, role: str = "") -> Any:
        """The object that the address names. Reading takes a viewer, anything else an editor."""
        needed = role or (Role.VIEWER if self.request.method in SAFE_METHODS else Role.EDITOR)
        return access.fetch(self.request, self.get_queryset(), self.kwargs["id"], needed)

    def body(self, shape: type[serializers.Serializer]) -> dict[str, Any]:
        return checked(shape, self.request.data)

    def workspace_for(self, given: dict[str, Any]) -> Workspace:
        chosen = given.pop("workspace", next(iter(access.memberships(self.request))))
        try:
            return access.enter(self.request, chosen, Role.EDITOR)
        except Http404:
            raise ValidationError({"workspace": f"You are in no workspace {chosen}."}) from None

    def named(self, source: QuerySet, pk: int, field: str, workspace: Workspace | None = None) -> Any:
        """An object that a request's body names. Another workspace's looks the same as none at all."""
        mine = source.restrict(self.request.user)  # type: ignore[attr-defined]
        found = (mine.filter(workspace=workspace) if workspace else mine).filter(pk=pk).first()
        if found is None:
            raise ValidationError({field: f"There is no {source.model._meta.verbose_name} {pk} in this workspace."})
        access.enter(self.request, found.workspace_id, Role.VIEWER if workspace else Role.EDITOR)
        return found

    def listed(self, filters: type[Filters] = Filters) -> Response:
        wanted = {name: value for name, value in checked(filters, self.request.GET).items() if name not in PAGING}
        mine = self.get_queryset().restrict(self.request.user)  # type: ignore[attr-defined]
        return self.paged(mine.filter(**wanted))

    def paged(self, items: Any) -> Response:
        return self.get_paginated_response(self.get_serializer(self.paginate_queryset(items), many=True).data)

    def shown(self, item: Any, status: int = 200) -> Response:
        return Response(self.get_serializer(item).data, status)


def checked(shape: type[serializers.Serializer], data: Any) -> dict[str, Any]:
    serializer = shape(data=data)
    serializer.is_valid(raise_exception=True)
    return dict(serializer.validated_data)


def refuse_unknown(given: Iterable[str], known: Iterable[str]) -> None:
    if unknown := sorted(set(given) - {*known, "csrfmiddlewaretoken"}):
        raise ValidationError({name: f"This is not one of: {', '.join(known)}." for name in unknown[:20]})


def one_of(choices: Mapping[str, Any], name: str) -> Any:
    if name not in choices:
        raise Http404
    return choices[name]
