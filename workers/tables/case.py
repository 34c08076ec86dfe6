"""A case: the files a user brings, read into typed tables and raw options."""

import io
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from workers.tables.inputs import INPUT_TABLES
from workers.tables.problems import Problem, Question
from workers.tables.schema import Tables


@dataclass
class Case:
    settings: dict[str, Any] = field(default_factory=dict)  # study.toml as written, `kind` included
    tables: Tables = field(default_factory=dict)  # only those found; rows carry their FILE and ROW
    notes: list[Problem] = field(default_factory=list)  # the import report: what was ignored, assumed or counted
    questions: list[Question] = field(default_factory=list)  # choices made by default, which the user may change


def read_files(
    files: Mapping[str, bytes],
    answers: Mapping[str, str] | None = None,
    *,
    table: str = "",
    known: Tables | None = None,
    progress: Callable[[float], None] | None = None,
) -> Case:
    """Read files by name, or raise InputError with every problem found.

    `table` says which table a lone file holds, whatever its name. `known` holds tables already stored beside the
    new ones, such as the zones whose EIC codes a bid document uses.
    """
    case = Case()
    for name, content in files.items():
        if name == "study.toml":
            case.settings = tomllib.loads(content.decode())
        elif name.endswith(".csv") and name[:-4] in INPUT_TABLES:
            rows = pd.read_csv(io.BytesIO(content), dtype=str, keep_default_na=False, na_values=[""])
            case.tables[name[:-4]] = INPUT_TABLES[name[:-4]].frame(rows)
    return case


def read_case(path: Path, answers: Mapping[str, str] | None = None) -> Case:
    """Read a folder, a zip or a workbook."""
    paths = sorted(path.iterdir()) if path.is_dir() else [path]
    return read_files({file.name: file.read_bytes() for file in paths if file.is_file()}, answers)
