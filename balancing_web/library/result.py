"""What a study gives back."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from balancing_web.library.case import repr_line, table_sizes
from workers.audit import AUDIT
from workers.errors import StudyError
from workers.phrases import counted
from workers.registry import get_study
from workers.tables import InputError, Problem, csv_bytes


@dataclass(eq=False, repr=False)
class Result:
    """A solved and audited study. `solve` makes one.

    Attributes:
        tables: a frame for each result table, by name; `audit` is among them.
        summary: the headline figures, as plain values.
        warnings: what you must know to read the result.
        options: every option that it ran with, defaults included.
        report: the case's import report, with what a power flow tells of a grid that was given as frames.
        documents: files by name, such as `offers.xml` of offer curves once the parties' codes are set.

    Example:
        >>> result = bw.solve("three-zones")
        >>> result.tables["prices"][["period", "zone", "price"]].shape
        (24, 3)
    """

    tables: dict[str, pd.DataFrame]
    summary: dict[str, Any]
    warnings: list[str]
    options: dict[str, Any]
    report: list[str] = field(default_factory=list)
    case_path: Path | None = None
    documents: dict[str, bytes] = field(default_factory=dict)

    def write(self, folder: str | os.PathLike[str]) -> Path:
        """Write each table as CSV, with `summary.json` and any documents, as the command `solve` does.

        Args:
            folder: made if it is missing. Files of the same names are replaced.

        Returns:
            The folder.

        Raises:
            InputError: if it is the case's own folder, or cannot be written to.

        Example:
            >>> folder = bw.solve("three-zones").write("results")
            >>> (folder / "prices.csv").exists()
            True
        """
        out = Path(folder).expanduser()
        check_folder(out, self.case_path)
        out.mkdir(parents=True, exist_ok=True)
        for name, frame in self.tables.items():
            (out / f"{name}.csv").write_bytes(csv_bytes(frame))
        for name, content in self.documents.items():
            (out / name).write_bytes(content)
        summary = json.dumps(self.summary, indent=2, ensure_ascii=False)
        (out / "summary.json").write_text(summary + "\n", encoding="utf-8")
        return out

    def __repr__(self) -> str:
        audit = "the audit passed" if self.summary["audit_passed"] else "IT FAILS ITS AUDIT"
        numbers = {name: value for name, value in flattened(self.summary).items() if type(value) in (int, float)}
        lines = [
            f"Result of {get_study(self.summary['kind']).title.lower()}: {audit}",
            repr_line("summary", (f"{name}={round(value, 2):.12g}" for name, value in numbers.items())),
            repr_line("tables", table_sizes(self.tables)),
        ]
        if self.warnings:
            lines.append(
                repr_line("warnings", [f"{counted(len(self.warnings), 'warning')}. {' '.join(self.warnings)}"])
            )
        if self.report:
            lines.append(repr_line("report", [f"{counted(len(self.report), 'note')}. {' '.join(self.report)}"]))
        return "\n".join(lines)


class AuditError(StudyError):
    """A result that breaks a rule of its study. Do not rely on it; its table `audit` says where it is wrong.

    Attributes:
        result: the result as it was found.

    Example:
        >>> try:
        ...     result = bw.solve("three-zones")
        ... except bw.AuditError as error:
        ...     result = error.result
        >>> bool(result.tables["audit"]["passed"].all())
        True
    """

    def __init__(self, result: Result) -> None:
        super().__init__(result)
        self.result = result

    def __str__(self) -> str:
        audit = self.result.tables[AUDIT.name]
        failed = [f"  {row.check}: {row.detail}" for row in audit[~audit["passed"]].itertuples()]
        return "\n".join(["The result fails its audit:", *failed])


def flattened(summary: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """A summary with the figures of each design or zone under dotted names, such as `zones.North.up_mw`."""
    flat: dict[str, Any] = {}
    for name, value in summary.items():
        if name == "zones" and isinstance(value, list):
            value = {row["zone"]: {key: row[key] for key in row if key != "zone"} for row in value}
        flat |= flattened(value, f"{prefix}{name}.") if isinstance(value, Mapping) else {prefix + name: value}
    return flat


def check_folder(out: Path, case_path: Path | None) -> None:
    """Raise InputError unless results can go there."""
    if out.resolve() == case_path:
        raise InputError([Problem("This is the case itself; results would be read as inputs next time.", str(out))])
    nearest = next(folder for folder in (out, *out.resolve().parents) if folder.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError([Problem("This is not a folder that can be written to.", str(nearest))])
