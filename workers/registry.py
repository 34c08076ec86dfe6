"""The study kinds. Each is imported only when asked for, which keeps `solve` quick to start."""

import difflib
from collections.abc import Mapping
from pkgutil import resolve_name
from typing import Any

from workers.study import Inputs, Study
from workers.tables.options import OPTIONS_FILE
from workers.tables.problems import InputError, Problem
from workers.tables.schema import Tables

KINDS = {
    "clearing": "workers.clearing.study:STUDY",
    "curves": "workers.curves.study:STUDY",
    "hierarchical": "workers.hierarchical.study:STUDY",
    "distributed": "workers.distributed.study:STUDY",
    "reserve_plan": "workers.microgrid.study:PLAN",
    "reserve_control": "workers.microgrid.study:CONTROL",
}


def get_study(kind: str) -> Study:
    return resolve_name(KINDS[kind])


def all_studies() -> list[Study]:
    return [get_study(kind) for kind in KINDS]


def study_of(settings: Mapping[str, Any]) -> Study:
    """The study that the settings name. Options of other kinds pass; options of no kind are an error."""
    kind = settings.get("kind")
    if not isinstance(kind, str) or kind not in KINDS:
        cause = "The kind of study is not given" if kind is None else f"{kind!r} is not a kind of study"
        raise InputError([Problem(f"{cause}. Choose from: {', '.join(KINDS)}.", OPTIONS_FILE, column="kind")])
    study = get_study(kind)
    foreign = set(settings) - {"kind", *(option.name for option in study.options)}
    known = {option.name for other in all_studies() for option in other.options} if foreign else set()
    problems = []
    for name in sorted(foreign - known):
        nearest = "".join(f" Did you mean {match}?" for match in difflib.get_close_matches(name, known, 1))
        problems.append(Problem(f"No study has this option.{nearest}", OPTIONS_FILE, column=name))
    if problems:
        raise InputError(problems)
    return study


def prepare(settings: Mapping[str, Any], tables: Tables) -> tuple[Study, Inputs]:
    study = study_of(settings)
    return study, study.prepare(settings, tables)
