import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from django.core.management.base import BaseCommand, CommandError, CommandParser
from django.db import connection

from balancing_web.backups import back_up
from workers.tables.limits import MB
from workers.tables.saving import drafted


class Command(BaseCommand):
    help = "Write the whole database to one file. The server may go on running."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", help="- for standard output")
        parser.add_argument("--replace", action="store_true", help="if the file is there already")

    def handle(self, *args: Any, file: str, replace: bool, **options: Any) -> None:
        if file == "-":
            with TemporaryDirectory() as scratch:
                back_up(draft := Path(scratch) / "backup")
                with draft.open("rb") as content:
                    shutil.copyfileobj(content, sys.stdout.buffer)
            return
        path = Path(file).expanduser().resolve()
        if path.is_dir():
            raise CommandError(f"{file} is a folder. Name a file.")
        if path == Path(connection.settings_dict["NAME"]).resolve():
            raise CommandError(f"{file} is the database itself.")
        if path.exists() and not replace:
            raise CommandError(f"{file} is there already. Name another file, or add --replace.")
        with drafted(path) as draft:
            back_up(draft)
        self.stdout.write(f"Wrote {file}, of {path.stat().st_size / MB:,.1f} MB.")
