"""What each command is for and what it takes. Nothing heavy is imported here, so that `--help` answers at once."""

from argparse import ArgumentParser, ArgumentTypeError
from pathlib import Path
from typing import Any

EVERY_CORE = "every core"
PURPOSES = {
    "solve": "Run a case without a database or server, and write its result tables as CSV with summary.json.",
    "serve": "Run everything on this machine: migrate, load the examples, start the web server and a worker.",
    "web": "Run the web server alone, for a team's set-up. It neither migrates nor starts a worker.",
    "worker": "Run a Celery worker until interrupted. Start as many as you like, on any machines.",
}


def add_solve(parser: ArgumentParser) -> None:
    """The arguments of `solve`."""
    parser.add_argument("case", type=Path, help="a folder, a zip, a workbook, a grid file or an example's name")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="where the results go")
    repeated: dict[str, Any] = {"action": "extend", "nargs": "+", "default": []}
    parser.add_argument("--set", **repeated, metavar="OPTION=VALUE", help="override study.toml")
    parser.add_argument("--read", **repeated, metavar="KEY=VALUE", help="answer a question about a file")
    parser.add_argument("--report", action="store_true", help="also write report.html, which opens with no server")
    parser.add_argument("--report-timezone", default="", metavar="ZONE", help="of its times, such as Europe/Oslo")
    add_jobs(parser)


def add_serve(parser: ArgumentParser) -> None:
    """The arguments of `serve`."""
    parser.add_argument("--port", type=int, default=8000, help="0 takes any free port")
    add_jobs(parser)
    parser.add_argument("--no-examples", action="store_true", help="load an example only when it is first run")


def add_web(parser: ArgumentParser) -> None:
    """The arguments of `web`."""
    parser.add_argument("--host", default="127.0.0.1")
    parser.add_argument("--port", type=int, default=8000)
    parser.add_argument("--threads", type=int, default=8)


def add_jobs(parser: ArgumentParser) -> None:
    """The number of solver processes."""
    parser.add_argument("--jobs", type=_jobs, default=EVERY_CORE, metavar="N", help="default: %(default)s")


def _jobs(text: str) -> int:
    if text is EVERY_CORE:  # argparse converts a default only once it is needed, and so never for `--help`
        from workers.runner import usable_cores

        return usable_cores()
    if not text.isdecimal() or int(text) < 1:
        raise ArgumentTypeError(f"{text!r} is not a whole number of at least 1")
    return int(text)
