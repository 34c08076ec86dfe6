import json
import os
import tomllib
from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand, CommandError, CommandParser
from tqdm import tqdm

from balancing_web.arguments import add_jobs
from workers.audit import AUDIT
from workers.errors import StudyError
from workers.intake import completed_case
from workers.phrases import counted
from workers.registry import prepare
from workers.runner import run_study
from workers.study import Bundle
from workers.tables import InputError, csv_bytes, read_case

BAD_INPUT, NO_RESULT, AUDIT_FAILED, INTERRUPTED = 2, 3, 4, 130
tqdm.monitor_interval = 0  # its watcher thread must not be there when the solver processes fork


class Command(BaseCommand):
    help = "Run a case without a database or server, and write its result tables as CSV with summary.json."
    requires_system_checks: list[str] = []

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("case", type=Path, help="a folder, a zip, a workbook or a grid file")
        parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="where the results go")
        repeated: dict[str, Any] = {"action": "extend", "nargs": "+", "default": []}
        parser.add_argument("--set", **repeated, metavar="OPTION=VALUE", help="override study.toml")
        parser.add_argument("--read", **repeated, metavar="KEY=VALUE", help="answer a question about a file")
        add_jobs(parser)

    def handle(self, *args: Any, case: Path, out: Path, jobs: int, **options: Any) -> None:
        overrides = {name: _toml_or_text(value) for name, value in _pairs("--set", options["set"]).items()}
        try:
            _check_folders(case, out)
            result = self._solve(case, overrides, _pairs("--read", options["read"]), jobs, options["verbosity"])
            _write(result, out)
        except InputError as error:
            raise CommandError(_described(error), returncode=BAD_INPUT) from None
        except OSError as error:
            raise CommandError(f"{error.filename}: {error.strerror}.", returncode=BAD_INPUT) from None
        except StudyError as error:
            raise CommandError(str(error), returncode=NO_RESULT) from None
        except KeyboardInterrupt:
            raise CommandError("Interrupted.", returncode=INTERRUPTED) from None
        for warning in result.data.get("warnings", ()):
            self.stderr.write(f"Warning: {warning}", str)
        audit = result.tables[AUDIT.name]
        if failed := [f"  {row.check}: {row.detail}" for row in audit[~audit["passed"]].itertuples()]:
            raise CommandError("\n".join([f"The result in {out} fails its audit:", *failed]), returncode=AUDIT_FAILED)
        self.stdout.write(f"Wrote {len(result.tables)} tables and summary.json to {out}. The audit passed.")

    def _solve(self, path: Path, overrides: dict, answers: dict[str, str], jobs: int, verbosity: int) -> Bundle:
        case = completed_case(read_case(path, answers, timezone=str(overrides.get("timezone", ""))), answers)
        for note in case.notes if verbosity else ():
            self.stderr.write(f"Note: {note}", str)
        study, inputs = prepare(case.settings | overrides, case.tables)
        layout = "{desc} {percentage:3.0f}% |{bar:30}| {elapsed}"
        with tqdm(desc=study.title, total=1.0, bar_format=layout, mininterval=0.5, disable=not verbosity) as bar:
            return run_study(study, inputs, jobs, lambda share: bar.update(min(share, 1.0) - bar.n))


def _pairs(flag: str, items: list[str]) -> dict[str, str]:
    for item in items:
        if "=" not in item:
            raise CommandError(f"{flag} takes NAME=VALUE, not {item!r}.", returncode=BAD_INPUT)
    return {name.strip(): value for name, _, value in (item.partition("=") for item in items)}


def _toml_or_text(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text


def _check_folders(case: Path, out: Path) -> None:
    """Fail before a long solve rather than after it."""
    nearest = next(folder for folder in (out, *out.resolve().parents) if folder.exists())
    if not case.exists():
        raise CommandError(f"{case}: there is no such file or folder.", returncode=BAD_INPUT)
    if out.resolve() == case.resolve():
        raise CommandError("--out is the case itself; results would be read as inputs next time.", returncode=BAD_INPUT)
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise CommandError(f"{nearest} is not a folder that can be written to.", returncode=BAD_INPUT)


def _write(result: Bundle, out: Path) -> None:
    out.mkdir(parents=True, exist_ok=True)
    for name, frame in result.tables.items():
        (out / f"{name}.csv").write_bytes(csv_bytes(frame))
    (out / "summary.json").write_text(json.dumps(result.data, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")


def _described(error: InputError) -> str:
    lines = [
        f"The case has {counted(len(error.problems), 'problem')}:",
        *(f"  {problem}" for problem in error.problems),
    ]
    for question in error.questions:
        if question.default is None:
            lines.append(f"{question.prompt}\n  --read {question.key}={'|'.join(question.choices) or 'VALUE'}")
    return "\n".join(lines)
