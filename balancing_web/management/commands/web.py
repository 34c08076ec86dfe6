from typing import Any

from django.core.management.base import BaseCommand, CommandParser

from balancing_web.server import listen, serve_in_background
from balancing_web.supervisor import stop_on_signals


class Command(BaseCommand):
    help = "Run the web server alone, for a team's set-up. It neither migrates nor starts a worker."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--host", default="127.0.0.1")
        parser.add_argument("--port", type=int, default=8000)
        parser.add_argument("--threads", type=int, default=8)

    def handle(self, *args: Any, host: str, port: int, threads: int, **options: Any) -> None:
        stop, server = stop_on_signals(), listen(host, port, threads)
        serve_in_background(server)
        self.stdout.write(f"Listening on http://{host}:{server.effective_port}/")
        self.stdout.flush()
        stop.wait()
        server.task_dispatcher.shutdown()
