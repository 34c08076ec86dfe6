"""The `balancing-web` command, and `manage.py`."""

import argparse
import gc
import io
import os
import sys

from balancing_web import __version__, arguments

OTHER_COMMANDS = "`%(prog)s help` lists the other commands, such as migrate, sign_in_link, api_token and backup."
SERVERS = ("serve", "web", "worker")
USE_WSL = (
    "The server does not run on Windows itself. Run `wsl --install`, then install and start balancing-web inside WSL; "
    "its link opens in your Windows browser. The command `solve` and the library need no WSL."
)
# Django gives every command these. `solve` still takes them, though it runs without Django.
DJANGO_FLAGS = ("--traceback", "--no-color", "--force-color")
DJANGO_OPTIONS = ("--settings", "--pythonpath")


def configure() -> None:
    """Set the environment that the commands and workers run in, unless the user has."""
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "balancing_web.settings")
    # Parallelism is by process; threads inside each would only compete for the same cores.
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(name, "1")


def main() -> None:
    """Answer `solve`, `--help` and `--version` here, and hand any other command to Django."""
    configure()
    try:
        _dispatch()
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        sys.exit(130)


def _dispatch() -> None:
    command, *rest = sys.argv[1:] or ["--help"]
    asks_for_help = command in arguments.PURPOSES and not {"-h", "--help"}.isdisjoint(rest)
    if command == "version":
        print(__version__)
    elif command in ("solve", "-h", "--help", "--version") or asks_for_help:
        _solve([command, *rest])  # the parser itself ends with help or the version
    elif sys.platform == "win32" and command in SERVERS:
        sys.exit(USE_WSL)
    else:
        _hand_to_django()


def _hand_to_django() -> None:
    """What is wrong with the set-up, and not with the program, is told in a line."""
    from django.core.management import execute_from_command_line

    from balancing_web.start_failures import explanation

    try:
        execute_from_command_line(sys.argv)
    except Exception as error:
        if "--traceback" in sys.argv or not (told := explanation(error)):
            raise
        sys.exit(told)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description="Grid-aware electricity balancing studies.", epilog=OTHER_COMMANDS)
    parser.add_argument("--version", action="version", version=__version__)
    group = parser.add_subparsers(title="commands", metavar="COMMAND")
    commands = {name: group.add_parser(name, help=text, description=text) for name, text in arguments.PURPOSES.items()}
    arguments.add_serve(commands["serve"])
    arguments.add_web(commands["web"])
    arguments.add_jobs(commands["worker"])
    solve = commands["solve"]
    arguments.add_solve(solve)
    solve.add_argument("-v", "--verbosity", type=int, choices=range(4), default=1, help="0: no notes or progress")
    solve.add_argument("--version", action="version", version=__version__, help=argparse.SUPPRESS)
    solve.add_argument(*DJANGO_FLAGS, action="store_true", help=argparse.SUPPRESS)
    solve.add_argument(*DJANGO_OPTIONS, help=argparse.SUPPRESS)
    return parser


def _solve(words: list[str]) -> None:
    gc.disable()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a pipe on Windows takes few characters
    given = vars(_parser().parse_args(words))
    from balancing_web import solve_command

    gc.freeze()  # what is imported stays, so no collection need walk it
    gc.set_threshold(20_000)  # a model is thousands of objects, which all live until it is compiled
    gc.enable()
    try:
        print(solve_command.run(given, lambda line: print(line, file=sys.stderr)))
    except solve_command.Failure as failure:
        print(failure.message, file=sys.stderr)
        sys.exit(failure.status)
