from typing import Any

from django.core.management.base import BaseCommand, CommandParser

from balancing_web.arguments import PURPOSES, add_jobs
from balancing_web.supervisor import Supervisor, stop_on_signals


class Command(BaseCommand):
    help = PURPOSES["worker"]
    requires_system_checks: list[str] = []

    def add_arguments(self, parser: CommandParser) -> None:
        add_jobs(parser)

    def handle(self, *args: Any, jobs: int, **options: Any) -> None:
        Supervisor(jobs).run(stop_on_signals())
