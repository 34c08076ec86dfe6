"""How requests are parsed and lists are paged."""

import json
import math
from typing import Any

from rest_framework.exceptions import ParseError
from rest_framework.negotiation import DefaultContentNegotiation
from rest_framework.pagination import PageNumberPagination
from rest_framework.parsers import JSONParser

JSON_DEPTH = 16


class BoundedJSONParser(JSONParser):
    def parse(self, stream: Any, media_type: Any = None, parser_context: Any = None) -> Any:
        try:
            return read_json(stream.read())  # Django has bounded its size
        except ValueError as error:
            raise ParseError(f"The body is not JSON that can be read: {error}") from None


def read_json(content: bytes | str) -> Any:
    """Refuses what no database can store, and a name given twice, of which one value would be lost."""
    try:
        value = json.loads(content, object_pairs_hook=_without_repeats)
    except RecursionError:
        raise ValueError(f"it is nested more than {JSON_DEPTH} deep.") from None
    _check(value, 0)
    return value


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(named := dict(pairs)) < len(pairs):
        raise ValueError("an object gives the same name twice.")
    return named


def _check(value: Any, depth: int) -> None:
    if depth > JSON_DEPTH:
        raise ValueError(f"it is nested more than {JSON_DEPTH} deep.")
    if isinstance(value, str):
        if b"\0" in value.encode():  # which also refuses half a surrogate pair
            raise ValueError("a text holds a null character.")
    elif isinstance(value, float) and not math.isfinite(value):
        raise ValueError("a number is not finite.")
    elif isinstance(value, dict | list):
        for item in [*value, *value.values()] if isinstance(value, dict) else value:
            _check(item, depth + 1)


class AlwaysJSON(DefaultContentNegotiation):
    """A file's format is in its address, so the Accept header is never a reason to refuse."""

    def select_renderer(self, request: Any, renderers: Any, format_suffix: Any = None) -> Any:
        return renderers[0], renderers[0].media_type


class Pagination(PageNumberPagination):
    page_size = 100
    page_size_query_param = "page_size"
    max_page_size = 10_000
