from typing import Any

from django.core.management.base import BaseCommand, CommandParser

from balancing_web.arguments import PURPOSES, add_web
from balancing_web.server import addresses, listen, serve_in_background
from balancing_web.supervisor import stop_on_signals


class Command(BaseCommand):
    help = PURPOSES["web"]

    def add_arguments(self, parser: CommandParser) -> None:
        add_web(parser)

    def handle(self, *args: Any, host: str, port: int, threads: int, **options: Any) -> None:
        stop = stop_on_signals()
        server = listen(host, port, threads)
        serve_in_background(server)
        self.stdout.write(f"Listening on {' and '.join(addresses(server))}")
        self.stdout.flush()
        stop.wait()
        server.task_dispatcher.shutdown()
