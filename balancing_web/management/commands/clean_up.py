from argparse import ArgumentTypeError
from typing import Any

from django.conf import settings
from django.core.management.base import BaseCommand, CommandParser

from balancing_web import clean_up
from balancing_web.environment import BadVariable, positive
from workers.tables.limits import MB


class Command(BaseCommand):
    help = "Delete what has expired or is past its retention, and give the database's free space back to the disk."

    def add_arguments(self, parser: CommandParser) -> None:
        for what, default in (("runs", settings.KEEP_RUNS_DAYS), ("uploads", settings.KEEP_UPLOADS_DAYS)):
            in_place_of = f"in place of BALANCING_KEEP_{what.upper()}_DAYS"
            parser.add_argument(f"--keep-{what}-days", type=_days, default=default, metavar="N", help=in_place_of)
        parser.add_argument("--dry-run", action="store_true", help="only count what would be deleted")

    def handle(self, *args: Any, dry_run: bool, **options: Any) -> None:
        before_mb = clean_up.size_bytes() / MB
        days = options["keep_runs_days"], options["keep_uploads_days"]
        deleted = clean_up.delete_old(*days, dry_run)
        told = f"{'Would delete' if dry_run else 'Deleted'} {deleted}."
        self.stdout.write(told if any(days) else "No retention is set, so every run, scenario and dataset stays.")
        if dry_run:
            return
        clean_up.delete_expired()
        if clean_up.busy():
            self.stdout.write("Jobs are in progress, so the database was not compacted. Run this again after them.")
            return
        clean_up.compact()
        self.stdout.write(f"The database went from {before_mb:,.1f} to {clean_up.size_bytes() / MB:,.1f} MB.")


def _days(text: str) -> float:
    try:
        return positive("It", text)
    except BadVariable as error:
        raise ArgumentTypeError(str(error)) from None
