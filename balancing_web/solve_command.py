"""The command `solve`: the library, with its exceptions as messages and exit statuses."""

import signal
import sys
import tomllib
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from shlex import quote
from typing import Any

from apps.kit.clock import known_zone
from balancing_web.library import AuditError, InputError, Result, StudyError, read_case, solve
from balancing_web.library.result_folder import REPORT, SUMMARY, check_folder
from workers.errors import OUT_OF_MEMORY, is_disk_full
from workers.phrases import counted, listed
from workers.solver.watch import handling

BAD_INPUT = 2
NO_RESULT = 3
AUDIT_FAILED = 4
INTERRUPTED = 130
TERMINATED = 143


class Failure(Exception):
    """What the command ends with, if not with a sound result."""

    def __init__(self, message: str, status: int) -> None:
        super().__init__(message, status)
        self.message = message
        self.status = status


def run(arguments: Mapping[str, Any], tell: Callable[[str], None]) -> str:
    """Solve and write, with notes and warnings given to `tell`. Returns the closing line, or raises Failure."""
    out = arguments["out"]
    try:
        try:
            result = _solve(arguments, tell)
        except AuditError as error:
            _write(error.result, arguments, tell)
            raise Failure(f"{error}\nIt is in {out}, to be inspected.", AUDIT_FAILED) from None
        _write(result, arguments, tell)
    except InputError as error:
        raise Failure(_described(error), BAD_INPUT) from None
    except OSError as error:
        cause = "The disk is full. Nothing was written" if is_disk_full(error) else error.strerror or error
        raise Failure(f"{error.filename}: {cause}." if error.filename else f"{cause}.", BAD_INPUT) from None
    except MemoryError:
        raise Failure(OUT_OF_MEMORY, NO_RESULT) from None
    except StudyError as error:
        raise Failure(str(error), NO_RESULT) from None
    except KeyboardInterrupt:
        raise Failure("Interrupted.", INTERRUPTED) from None
    for note in result.summary.get("notes", ()) if arguments["verbosity"] > 0 else ():
        tell(f"Note: {note}")
    written = listed([f"{len(result.tables)} tables", *result.documents, *[REPORT] * _wants_report(arguments), SUMMARY])
    return f"Wrote {written} to {out}. The audit passed."


def _solve(arguments: Mapping[str, Any], tell: Callable[[str], None]) -> Result:
    options = {name: _toml_or_text(value) for name, value in _pairs("--set", arguments["set"]).items()}
    answers = _pairs("--read", arguments["read"])
    verbose = arguments["verbosity"] > 0
    # Unchecked, so that `solve` lists the problems of the tables and of the options together.
    with _tidy_when_terminated():
        case = read_case(arguments["case"], answers, timezone=str(options.get("timezone", "")), check=False)
    check_folder(arguments["out"], case.origin.path)  # before a long solve rather than after it
    known_zone(arguments.get("report_timezone") or "UTC")
    case.options |= options
    for note in case.report if verbose else ():
        tell(f"Note: {note}")
    return solve(case, jobs=arguments["jobs"], progress=verbose)


def _write(result: Result, arguments: Mapping[str, Any], tell: Callable[[str], None]) -> None:
    with _tidy_when_terminated():
        result.write(arguments["out"], report=_wants_report(arguments), timezone=arguments.get("report_timezone", ""))
    for warning in result.warnings:
        tell(f"Warning: {warning}")


def _tidy_when_terminated() -> AbstractContextManager[None]:
    """For the steps that keep drafts on disk. While solving there are none, and SIGTERM ends the process at once."""

    return handling(signal.SIGTERM, lambda *_: sys.exit(TERMINATED))


def _wants_report(arguments: Mapping[str, Any]) -> bool:
    return bool(arguments.get("report") or arguments.get("report_timezone"))


def _pairs(flag: str, items: list[str]) -> dict[str, str]:
    for item in items:
        if "=" not in item:
            raise Failure(f"{flag} takes NAME=VALUE, not {item!r}.", BAD_INPUT)
    return {name.strip(): value for name, _, value in (item.partition("=") for item in items)}


def _toml_or_text(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text


def _described(error: InputError) -> str:
    lines = [
        f"The case has {counted(len(error.problems), 'problem')}:",
        *(f"  {problem}" for problem in error.problems),
    ]
    for question in error.questions:
        lines.append(f"{question.prompt}\n  --read {question.key}={'|'.join(question.choices) or 'VALUE'}")
    open_ones = [question for question in error.questions if question.default is None]
    if suggested := [quote(f"{question.key}={question.suggested}") for question in open_ones if question.suggested]:
        lines.append(f"The suggested answers are: --read {' '.join(suggested)}")
        lines += [f"  With them: {preview}" for preview in error.previews]
    return "\n".join(lines)
