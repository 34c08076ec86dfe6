from typing import Any

from django.core.management.base import BaseCommand, CommandError, CommandParser

from apps.runs.supervisor import Supervisor, stop_on_signals
from workers.runner import usable_cores


class Command(BaseCommand):
    help = "Run a Celery worker until interrupted. Start as many as you like, on any machines."
    requires_system_checks: list[str] = []

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--jobs", type=int, default=usable_cores(), metavar="N", help="default: every core")

    def handle(self, *args: Any, jobs: int, **options: Any) -> None:
        if jobs < 1:
            raise CommandError("--jobs must be at least 1.")
        Supervisor(jobs).run(stop_on_signals())
