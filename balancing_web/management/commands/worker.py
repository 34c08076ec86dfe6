from typing import Any

from django.core.management.base import BaseCommand, CommandParser

from balancing_web.arguments import PURPOSES, add_jobs
from balancing_web.supervisor import Supervisor, stop_on_signals
from workers.runner import usable_cores


class Command(BaseCommand):
    help = PURPOSES["worker"]
    requires_system_checks: list[str] = []

    def add_arguments(self, parser: CommandParser) -> None:
        add_jobs(parser)

    def handle(self, *args: Any, jobs: int | None, **options: Any) -> None:
        Supervisor(jobs or usable_cores()).run(stop_on_signals())
