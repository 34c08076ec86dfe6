from typing import Any

from django.core.management.base import BaseCommand, CommandError, CommandParser

from balancing_web import solve_command
from balancing_web.arguments import PURPOSES, add_solve


class Command(BaseCommand):
    """For `call_command`. The command line reaches `solve_command` without Django."""

    help = PURPOSES["solve"]
    requires_system_checks: list[str] = []

    def add_arguments(self, parser: CommandParser) -> None:
        add_solve(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        try:
            self.stdout.write(solve_command.run(options, lambda line: self.stderr.write(line, str)))
        except solve_command.Failure as failure:
            raise CommandError(failure.message, returncode=failure.status) from None
