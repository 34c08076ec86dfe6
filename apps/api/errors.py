"""Every refusal in one shape: a status, a message, and problems by file, row and column."""

from collections.abc import Iterator
from typing import Any

from django.conf import settings
from django.core.exceptions import RequestDataTooBig
from django.http import Http404
from rest_framework import exceptions
from rest_framework.response import Response

from apps.kit.refusals import NOT_FOUND, error_body
from workers.errors import StudyError
from workers.tables import InputError, Problem
from workers.tables.limits import LimitError


class Conflict(exceptions.APIException):
    status_code = 409


def handle(error: Exception, context: Any) -> Response | None:
    from rest_framework.views import exception_handler  # which imports the settings that name this module

    if isinstance(error, exceptions.ValidationError):
        error = InputError(_problems(error.detail))
    if isinstance(error, RequestDataTooBig):
        most = settings.DATA_UPLOAD_MAX_MEMORY_SIZE / 2**20
        error = LimitError([Problem(f"A body may be {most:g} MiB at most. Send large tables as files.")])
    if isinstance(error, InputError):
        status = 413 if isinstance(error, LimitError) else 400
        count = len(error.problems)
        first = str(error.problems[0]) if count else "The input cannot be read."
        message = first if count < 2 else f"There are {count:,} problems. The first: {first}"
        return Response(error_body(status, message, error), status)
    if isinstance(error, StudyError):
        return Response(error_body(422, str(error)), 422)
    if response := exception_handler(error, context):
        message = NOT_FOUND if isinstance(error, Http404) else str(response.data["detail"])
        response.data = error_body(response.status_code, message)
    return response


def _problems(detail: Any, field: str = "") -> Iterator[Problem]:
    if isinstance(detail, dict):
        for name, inner in detail.items():
            yield from _problems(inner, field or ("" if name == "non_field_errors" else str(name)))
    elif isinstance(detail, list):
        for inner in detail:
            yield from _problems(inner, field)
    else:
        yield Problem(str(detail), column=field)
