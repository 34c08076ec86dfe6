"""What a refused or failed request is told, as a page or as the API's JSON."""

import sys
from dataclasses import asdict
from http import HTTPStatus
from typing import Any

from django.db import OperationalError
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.template.loader import render_to_string

from workers.errors import is_disk_full
from workers.tables import InputError

NOT_FOUND = "There is nothing here. It may have been deleted, or belong to another workspace."


def error_body(status: int, message: str, error: InputError | None = None) -> dict[str, Any]:
    """The one shape of the API's errors."""
    problems, questions = (error.problems, error.questions) if error else ([], [])
    return {
        "status": status,
        "message": message,
        "problems": [asdict(problem) for problem in problems],
        "questions": [asdict(question) for question in questions],
        **({"previews": [asdict(preview) for preview in error.previews]} if error and error.previews else {}),
    }


def refusal(request: HttpRequest, status: int, message: str, title: str = "") -> HttpResponse:
    """JSON under /api/, and a page elsewhere."""
    if request.path.startswith("/api/"):
        return JsonResponse(error_body(status, message), status=status)
    # Without the request's context, so that it shows even when the database is what failed.
    title = title or HTTPStatus(status).phrase.capitalize()
    page = render_to_string("refusal.html", {"title": title, "message": message})
    return HttpResponse(page, status=status)


def bad_request(request: HttpRequest, exception: Exception) -> HttpResponse:
    """Django's handler for status 400."""
    return refusal(request, 400, "The request is malformed or too large, or names a host this server does not serve.")


def forbidden(request: HttpRequest, exception: Exception) -> HttpResponse:
    """Django's handler for status 403."""
    return refusal(request, 403, str(exception) or "You may not do this.", "Not allowed")


def stale_form(request: HttpRequest, reason: str = "") -> HttpResponse:
    """Django's handler for a form whose CSRF token is wrong."""
    return refusal(request, 403, "The form has expired. Go back, reload the page and send it again.", "Expired")


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    """The same answer whether something is missing or belongs to others."""
    return refusal(request, 404, NOT_FOUND)


def server_error(request: HttpRequest) -> HttpResponse:
    """Django's handler for status 500, which it calls while it handles the error."""
    if is_disk_full(sys.exception()):
        advice = "Nothing was stored. Delete old runs, or ask the server’s operator to make room."
        return refusal(request, 507, f"The server’s disk is full. {advice}", "The disk is full")
    if isinstance(sys.exception(), OperationalError):
        return refusal(request, 503, "The server cannot use its database just now. Its log has the details.")
    return refusal(request, 500, "Something went wrong on the server. Its log has the details.")
