"""The health route, refusals and downloads."""

import re
from dataclasses import asdict
from http import HTTPStatus
from typing import Any

from django.contrib.auth.decorators import login_not_required
from django.db import Error
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.template.loader import render_to_string
from django.utils.http import content_disposition_header
from django.views.decorators.http import require_safe

from apps.runs import queue
from workers.tables.problems import InputError

NOT_FOUND = "There is nothing here. It may have been deleted, or belong to another workspace."
CONTENT_TYPES = {
    "csv": "text/csv; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "zip": "application/zip",
}


@login_not_required
@require_safe
def health(request: HttpRequest) -> HttpResponse:
    try:
        database, workers = True, queue.live_workers().count()
    except Error:
        database, workers = False, 0
    broker = queue.broker_reachable()
    status = "failing" if not (database and broker) else "ok" if workers else "no_worker"
    report = {"status": status, "database": database, "broker": broker, "workers": workers}
    return JsonResponse(report, status=503 if status == "failing" else 200)


def download(name: str, content: bytes, content_type: str = "") -> HttpResponse:
    stem, _, suffix = name.rpartition(".")
    stem = re.sub(r"[^\w.-]+", "-", stem).strip("-.")[:120] or "download"
    response = HttpResponse(content, content_type=content_type or CONTENT_TYPES[suffix])
    response["Content-Disposition"] = content_disposition_header(True, f"{stem}.{suffix}") or ""
    return response


def error_body(status: int, message: str, error: InputError | None = None) -> dict[str, Any]:
    """The one shape of the API's errors."""
    problems, questions = (error.problems, error.questions) if error else ([], [])
    return {
        "status": status,
        "message": message,
        "problems": [asdict(problem) for problem in problems],
        "questions": [asdict(question) for question in questions],
    }


def refusal(request: HttpRequest, status: int, message: str, title: str = "") -> HttpResponse:
    if request.path.startswith("/api/"):
        return JsonResponse(error_body(status, message), status=status)
    # Without the request's context, so that it shows even when the database is what failed.
    title = title or HTTPStatus(status).phrase.capitalize()
    page = render_to_string("refusal.html", {"title": title, "message": message})
    return HttpResponse(page, status=status)


def bad_request(request: HttpRequest, exception: Exception) -> HttpResponse:
    return refusal(request, 400, "The request is malformed or too large, or names a host this server does not serve.")


def forbidden(request: HttpRequest, exception: Exception) -> HttpResponse:
    return refusal(request, 403, str(exception) or "You may not do this.", "Not allowed")


def stale_form(request: HttpRequest, reason: str = "") -> HttpResponse:
    return refusal(request, 403, "The form has expired. Go back, reload the page and send it again.", "Expired")


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    return refusal(request, 404, NOT_FOUND)


def server_error(request: HttpRequest) -> HttpResponse:
    return refusal(request, 500, "Something went wrong on the server. Its log has the details.")
