"""The step between reading a case and using it, which needs more than the tables package may import."""

from collections.abc import Mapping

from workers.tables.case import Case
from workers.tables.schema import Tables


def completed_case(case: Case, answers: Mapping[str, str], known: Tables | None = None) -> Case:
    """The case with what only a power flow can tell about its grid, and what a bare grid file lacks."""
    if not {"nodes", "branches"} <= case.tables.keys():
        return case
    from workers.grid.completion import complete  # sparse algebra is slow to import, and a clearing needs none

    return complete(case, answers, known)
