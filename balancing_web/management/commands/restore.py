import shutil
import sys
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import Any

from django.core.management.base import BaseCommand, CommandParser

from apps.runs.models import Run
from apps.scenarios.models import Scenario
from balancing_web.backups import restore
from workers.phrases import counted


class Command(BaseCommand):
    help = "Fill the database from a backup, of this version or an earlier one. Stop the server and its workers first."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", help="- for standard input")
        parser.add_argument("--replace", action="store_true", help="lose all that the database holds now")

    def handle(self, *args: Any, file: str, replace: bool, **options: Any) -> None:
        if file == "-":
            with NamedTemporaryFile() as copy:
                shutil.copyfileobj(sys.stdin.buffer, copy)
                copy.flush()
                restore(Path(copy.name), "The input", replace)
        else:
            restore(Path(file).expanduser(), file, replace)
        self.stdout.write(
            f"Restored {counted(Scenario.objects.count(), 'scenario')} and {counted(Run.objects.count(), 'run')}."
        )
