"""The OpenAPI description. Columns and options come from their declarations."""

from collections.abc import Callable, Iterable
from typing import Any

from drf_spectacular.extensions import OpenApiAuthenticationExtension, OpenApiSerializerFieldExtension
from drf_spectacular.openapi import AutoSchema
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, OpenApiResponse
from rest_framework import serializers

from apps.api.shapes import ErrorSerializer
from workers.tables import Field

JSON_TYPES = {"number": "number", "integer": "integer", "flag": "boolean"}
A_FILE = {(200, "*/*"): OpenApiResponse(OpenApiTypes.BINARY, "The file.")}
# The groups of routes, in the order in which a newcomer needs them.
GROUPS = {
    "scenarios": "Send files or rows to make a study, change its options, and start it.",
    "runs": "Start, poll and compare runs, and fetch their results.",
    "uploads": "Large files, which a worker reads while you poll.",
    "examples": "The bundled examples.",
    "networks": "Zones, borders and grids, whole or row by row.",
    "bid-books": "Bids, needs, units and imbalances, whole or row by row.",
    "sites": "Meter data, day-ahead prices and calls, whole or row by row.",
    "studies": "Each study's options, result tables and follow-up work.",
    "tables": "Each table's columns, and empty templates.",
    "workspaces": "Teams, their members and invitations.",
    "tokens": "Your API tokens.",
    "index": "The addresses of all these.",
}
TAGS = [{"name": name, "description": about} for name, about in GROUPS.items()]


class Schema(AutoSchema):
    def _get_response_bodies(self, direction: Any = "response") -> Any:
        refusal = self._get_response_for_code(OpenApiResponse(ErrorSerializer, "A refusal."), "400")
        return {**super()._get_response_bodies(direction), "4XX": refusal}

    def get_operation_id(self) -> str:
        """Named after the handler, as several addresses differ only in their parameters."""
        view: Any = self.view
        return f"{view.basename}_{view.action}".replace("-", "_")


class TokenScheme(OpenApiAuthenticationExtension):
    target_class = "apps.api.authentication.TokenAuthentication"
    name = "token"

    def get_security_definition(self, auto_schema: Any) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer"}


class Described(serializers.JSONField):
    """A JSON object whose description is made only when the schema is asked for, as it imports every study."""

    def __init__(self, describe: Callable[[], dict[str, Any]], **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.describe = describe


class DescribedExtension(OpenApiSerializerFieldExtension):
    target_class = Described
    match_subclasses = True

    def map_serializer_field(self, auto_schema: Any, direction: Any) -> dict[str, Any]:
        return self.target.describe()


def object_of(title: str, fields: Iterable[Field]) -> dict[str, Any]:
    return {"type": "object", "title": title, "properties": {field.name: _value_of(field) for field in fields}}


def _value_of(field: Field) -> dict[str, Any]:
    limits = {"enum": list(field.choices) or None, "minimum": field.minimum, "maximum": field.maximum}
    value: dict[str, Any] = {"type": JSON_TYPES.get(field.type, "string")}
    value |= {k: v for k, v in limits.items() if v is not None}
    value = {"type": "array", "items": value} if field.many else value
    default = {} if field.default is None else {"default": list(field.default) if field.many else field.default}
    about = f"{field.help} In {field.unit}." if field.unit else field.help
    return value | default | {"description": about, "nullable": not field.required}


def query(name: str, description: str, kind: Any = str, **more: Any) -> OpenApiParameter:
    return OpenApiParameter(name, kind, description=description, **more)


def in_path(name: str, choices: Iterable[str] | None = None, kind: Any = str) -> OpenApiParameter:
    return OpenApiParameter(name, kind, OpenApiParameter.PATH, enum=list(choices) if choices else None)


def page_of(item: dict[str, Any]) -> dict[str, Any]:
    link = {"type": "string", "nullable": True}
    rows = {"type": "array", "items": item}
    return {
        "type": "object",
        "properties": {"count": {"type": "integer"}, "next": link, "previous": link, "results": rows},
    }


ROW_FILTERS = [
    query("page", "Which page, from 1.", int),
    query("page_size", "Rows to a page, up to 10,000.", int),
    query("search", "Text to find in any text column. `COLUMN`, `COLUMN_from` and `COLUMN_to` filter too."),
    query("sort", "A column; with `-` before it, largest first."),
]
