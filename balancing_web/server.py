"""The web server."""

import threading
from typing import Any

from django.conf import settings
from django.core.management.base import CommandError
from waitress import create_server

from workers.tables import limits


def listen(host: str, port: int, threads: int = 8) -> Any:
    """Take the port, so that a clash is found before anything else starts."""
    from balancing_web.wsgi import application

    proxy = {"trusted_proxy": settings.TRUSTED_PROXY, "trusted_proxy_headers": "x-forwarded-for x-forwarded-proto"}
    try:
        return create_server(
            application,
            host=host,
            port=port,
            threads=threads,
            # Above the application's limit, whose refusal says more.
            max_request_body_size=2 * limits.UPLOAD_BYTES,
            connection_limit=500,
            asyncore_use_poll=True,
            **(proxy if settings.PUBLIC_URL else {}),
        )
    except (OSError, OverflowError, ValueError) as error:
        raise CommandError(f"Cannot listen on {host}:{port} ({error}). Choose another with --port.") from None


def serve_in_background(server: Any) -> None:
    threading.Thread(target=server.run, daemon=True).start()
