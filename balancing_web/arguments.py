"""The argument that `serve`, `worker` and `solve` share."""

from argparse import ArgumentTypeError

from django.core.management.base import CommandParser

from workers.runner import usable_cores


def add_jobs(parser: CommandParser) -> None:
    parser.add_argument("--jobs", type=_at_least_one, default=usable_cores(), metavar="N", help="default: every core")


def _at_least_one(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise ArgumentTypeError(f"{text!r} is not a whole number of at least 1")
    return int(text)
