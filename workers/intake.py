"""The step between reading a case and using it, which needs more than the tables package may import."""

from collections.abc import Mapping

from workers.phrases import listed
from workers.tables.case import Case
from workers.tables.inputs import CASE_TABLES, ZONE, ZONES
from workers.tables.problems import Problem
from workers.tables.schema import Tables


def completed_case(case: Case, answers: Mapping[str, str], known: Tables | None = None) -> Case:
    """The case with what only a power flow can tell about its grid, and what a bare grid file lacks."""
    if not {"nodes", "branches"} <= case.tables.keys():
        return case
    from workers.grid.completion import complete  # sparse algebra is slow to import, and a clearing needs none

    return complete(case, answers, known)


def named_zones(tables: Tables) -> list[str]:
    """The zones that rows of these tables name."""
    naming = [(name, column.name) for name in tables for column in CASE_TABLES[name].columns if column.refers == ZONE]
    return sorted({zone for name, column in naming for zone in tables[name][column].unique()} - {""})


def add_named_zones(case: Case, stored: Tables) -> None:
    """Loose tables name their zones well enough to start with; a whole case must list them."""
    if "zones" not in case.tables and (named := named_zones(stored | case.tables)):
        case.tables = {"zones": ZONES.frame({"zone": named}), **case.tables}
        case.notes.append(Problem(f"There is no table of zones, so one is made of those named: {listed(named)}."))
