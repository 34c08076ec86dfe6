"""What a study gives back."""

import json
import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from balancing_web.library.case import Solved, repr_line, table_sizes
from balancing_web.library.result_folder import REPORT, SUMMARY, check_folder, replace_results
from workers.audit import AUDIT
from workers.errors import StudyError
from workers.phrases import counted
from workers.registry import get_study
from workers.study import flattened
from workers.tables import InputError, Problem, csv_bytes
from workers.tables.saving import save_file


@dataclass(eq=False, repr=False)
class Result:
    """A solved and audited study. `solve` makes one.

    Attributes:
        tables: a frame for each result table, by name; `audit` is among them.
        summary: the headline figures, as plain values.
        warnings: what you must know to read the result.
        options: every option that it ran with, defaults included.
        notes: the case's import report, with what a power flow tells of a grid that was given as frames.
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
    notes: list[str] = field(default_factory=list)
    case_path: Path | None = None
    documents: dict[str, bytes] = field(default_factory=dict)
    source: Solved | None = None

    def report(self, path: str | os.PathLike[str], *, title: str = "", timezone: str = "") -> Path:
        """Write one HTML file that opens with no server or network, and prints to A4.

        Args:
            path: of the file. One that is there is replaced.
            title: by default the case's name.
            timezone: in which it shows times, such as `Europe/Oslo`. By default UTC. A site keeps its own.

        Returns:
            The file.

        Raises:
            InputError: if the time zone is unknown, or the file cannot be written.

        Example:
            >>> bw.solve("three-zones").report("report.html").name
            'report.html'
        """
        from balancing_web.library import showing

        out = Path(path).expanduser()
        if out.is_dir():
            raise InputError([Problem("This is a folder. Name a file, such as report.html.", str(out))])
        check_folder(out.parent, None)
        content = showing.report(self._solved(), title, timezone)
        out.parent.mkdir(parents=True, exist_ok=True)
        save_file(out, content)
        return out

    def figures(self, *, timezone: str = "") -> dict[str, Any]:
        """The report's charts as Plotly figures, by title.

        Args:
            timezone: as for `report`.

        Example:
            >>> figure = bw.solve("three-zones").figures()["Prices by zone"]
            >>> figure.layout.yaxis.title.text
            'Price (€/MWh)'
        """
        from balancing_web.library import showing

        return showing.figures(self._solved(), timezone)

    def write(self, folder: str | os.PathLike[str], *, report: bool = False, timezone: str = "") -> Path:
        """Write each table as CSV, with `summary.json` and any documents, as the command `solve` does.

        Args:
            folder: made if it is missing. Files of the same names are replaced, and those that an earlier result
                wrote there are removed, unless they have been edited. Other files stay.
            report: whether to write `report.html` too.
            timezone: of the report.

        Returns:
            The folder.

        Raises:
            InputError: if it is the case's own folder, or cannot be written to.
            OSError: if writing fails, as on a full disk. The folder is then as it was.

        Example:
            >>> folder = bw.solve("three-zones").write("results")
            >>> (folder / "prices.csv").exists()
            True
        """
        out = Path(folder).expanduser()
        check_folder(out, self.case_path)
        reports = {}
        try:
            if report:
                from balancing_web.library import showing

                reports[REPORT] = showing.report(self._solved(), "", timezone)
        except Exception:
            replace_results(out, self._files({}))  # a long solve is not lost for its report
            raise
        replace_results(out, self._files(reports))
        return out

    def _files(self, reports: dict[str, bytes]) -> Iterator[tuple[str, bytes]]:
        for name, frame in self.tables.items():
            yield f"{name}.csv", csv_bytes(frame)
        yield from (self.documents | reports).items()
        yield SUMMARY, json.dumps(self.summary, indent=2, ensure_ascii=False).encode() + b"\n"

    def _solved(self) -> Solved:
        if self.source is None:
            raise StudyError("Only a result that `solve` made has charts.")
        return self.source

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
        if self.notes:
            lines.append(repr_line("notes", [f"{counted(len(self.notes), 'note')}. {' '.join(self.notes)}"]))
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
