"""What every request passes through."""

import gzip
import logging
import re
import time
from collections.abc import Callable
from typing import Any

from django.conf import settings
from django.contrib.auth.middleware import LoginRequiredMiddleware
from django.contrib.auth.views import redirect_to_login
from django.http import HttpRequest, HttpResponse
from django.utils.cache import patch_vary_headers

from apps.kit.clock import shown_in
from apps.kit.refusals import refusal
from balancing_web import health
from workers.tables import limits

Handler = Callable[[HttpRequest], HttpResponse]
log = logging.getLogger("balancing_web.requests")

# Plotly styles its charts inline, and saves a picture through a blob. No script is inline.
POLICY = (
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
    "object-src 'none'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
)


def content_security_policy(respond: Handler) -> Handler:
    def middleware(request: HttpRequest) -> HttpResponse:
        response = respond(request)
        response["Content-Security-Policy"] = POLICY
        return response

    return middleware


def answer_health(respond: Handler) -> Handler:
    """Ahead of the check of the host's name: a monitor knows a container by a name of its own, and gets no secret."""
    return lambda request: health.health(request) if request.path == health.PATH else respond(request)


def compress_static(respond: Handler) -> Handler:
    """WhiteNoise sends only what `collectstatic` has compressed, and there is no such step. plotly.js is 5 MB."""
    compressed: dict[tuple[str, str], bytes] = {}

    def middleware(request: HttpRequest) -> HttpResponse:
        response: Any = respond(request)
        if not (request.path.startswith(settings.STATIC_URL or "") and request.path.endswith((".js", ".css"))):
            return response
        patch_vary_headers(response, ["Accept-Encoding"])
        if request.method == "GET" and response.status_code == 200 and _takes_gzip(request):
            version = request.path, response["ETag"]
            if version not in compressed:
                compressed[version] = gzip.compress(response.getvalue(), compresslevel=6)
            response.streaming_content = [compressed[version]]
            response["Content-Encoding"] = "gzip"
            response["Content-Length"] = len(compressed[version])
        return response

    return middleware


def _takes_gzip(request: HttpRequest) -> bool:
    return bool(re.search(r"\bgzip\b(?!\s*;\s*q=0(\.0*)?\s*(,|$))", request.headers.get("Accept-Encoding", "")))


def access_log(respond: Handler) -> Handler:
    """Changes and failures are logged at INFO, plain reads at DEBUG."""

    def middleware(request: HttpRequest) -> HttpResponse:
        started = time.monotonic()
        response = respond(request)
        match = request.resolver_match
        path = match.route if match and "secret" in match.kwargs else request.path
        level = logging.DEBUG if request.method == "GET" and response.status_code < 400 else logging.INFO
        user = getattr(request, "user", "-")
        milliseconds = (time.monotonic() - started) * 1000
        log.log(level, "%s %r %s %.0f ms user=%s", request.method, path, response.status_code, milliseconds, user)
        return response

    return middleware


def refuse_unreadable(respond: Handler) -> Handler:
    """Turn away a body that is too large before any of it is parsed, and text that no database can hold."""

    def middleware(request: HttpRequest) -> HttpResponse:
        length = request.META.get("CONTENT_LENGTH") or ""
        if length.isdecimal() and int(length) > limits.UPLOAD_BYTES:
            most = limits.UPLOAD_BYTES // limits.MB
            return refusal(request, 413, f"An upload may be {most:,} MB at most. Zip the files, or split the case.")
        if "\0" in request.path or "%00" in request.META.get("QUERY_STRING", ""):
            return refusal(request, 400, "The address holds a null character.")
        return respond(request)

    return middleware


def explain_wrong_method(respond: Handler) -> Handler:
    """Django's 405 is empty, which a browser shows as a broken site."""

    def middleware(request: HttpRequest) -> HttpResponse:
        response = respond(request)
        if response.status_code != 405 or response.content:
            return response
        explained = refusal(request, 405, "This address cannot be opened like that. Go back and use the page’s button.")
        explained["Allow"] = response["Allow"]
        return explained

    return middleware


def workspace_clock(respond: Handler) -> Handler:
    """Pages show times in their workspace's zone."""

    def middleware(request: HttpRequest) -> HttpResponse:
        def zone_name() -> str:
            membership = None if request.path.startswith("/api/") else getattr(request, "membership", None)
            return membership.workspace.timezone if membership else "UTC"

        with shown_in(zone_name):
            return respond(request)

    return middleware


class SignInRequired(LoginRequiredMiddleware):
    def handle_no_permission(self, request: HttpRequest, view_func: Any) -> Any:
        """A form sent after the session has ended leads back to its page, as its own address may take only a POST."""
        if request.method != "POST":
            return super().handle_no_permission(request, view_func)
        return redirect_to_login(request.headers.get("Referer", "/"))  # the sign-in page follows no foreign address
