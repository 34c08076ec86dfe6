"""The web server."""

import threading
from typing import Any

from django.conf import settings
from django.core.management.base import CommandError
from waitress import create_server
from waitress.task import ThreadedTaskDispatcher

from balancing_web import health
from workers.tables import limits

HEALTH_THREADS = 3


class Dispatcher(ThreadedTaskDispatcher):
    """Keeps threads for the health check alone, as a frozen database soon holds all the others."""

    def __init__(self, threads: int) -> None:
        super().__init__()
        self.set_thread_count(threads)
        self.for_health = ThreadedTaskDispatcher()
        self.for_health.set_thread_count(HEALTH_THREADS)

    def add_task(self, task: Any) -> None:
        if task.requests and getattr(task.requests[0], "path", "") == health.PATH:
            self.for_health.add_task(task)
        else:
            super().add_task(task)


def listen(host: str, port: int, threads: int = 8) -> Any:
    """Take the port, so that a clash is found before anything else starts."""
    from balancing_web.wsgi import application

    proxy = {"trusted_proxy": settings.TRUSTED_PROXY, "trusted_proxy_headers": "x-forwarded-for x-forwarded-proto"}
    try:
        return create_server(
            application,
            host=host,
            port=port,
            _dispatcher=Dispatcher(threads),
            # Above the application's limit, whose refusal says more.
            max_request_body_size=2 * limits.UPLOAD_BYTES,
            connection_limit=500,
            asyncore_use_poll=True,
            **(proxy if settings.PUBLIC_URL else {}),
        )
    except (OSError, OverflowError, ValueError) as error:
        raise CommandError(f"Cannot listen on {host}:{port} ({error}). Choose another with --port.") from None


def addresses(server: Any) -> list[str]:
    """Several, if the host's name stands for both an IPv4 and an IPv6 address."""
    bound = getattr(server, "effective_listen", None) or [(server.effective_host, server.effective_port)]
    return [f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/" for host, port in bound]


def serve_in_background(server: Any) -> None:
    threading.Thread(target=server.run, daemon=True).start()
