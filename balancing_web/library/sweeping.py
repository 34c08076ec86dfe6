"""One study for every combination of some options."""

from collections.abc import Iterable, Mapping
from itertools import product
from typing import Any

import pandas as pd

from balancing_web.library.case import Case
from balancing_web.library.reading import Source
from balancing_web.library.result import Result, flattened
from balancing_web.library.solving import Progress, TypedCase, check_jobs, plain, progress_shown
from workers.errors import StudyError
from workers.tables import InputError, Problem


def sweep(case: Case | Source, *, jobs: int = 1, progress: bool | Progress = False, **options: Any) -> pd.DataFrame:
    """Solve a case for every combination of the options that are given as lists. All are checked before any is solved.

    Args:
        case: as for `solve`.
        jobs: as for `solve`; they share each run.
        progress: as for `solve`.
        **options: a list, range or array of the values to try, or else one value for every run. An option that is
            itself a list, such as `designs`, takes a list of lists.

    Returns:
        A row for each combination, the last option varying fastest: its values, then its result's summary and
        `warnings`. The figures of a design or zone have dotted names, such as `zones.North.up_mw`. An entry of the
        summary that is named like a swept option gets the prefix `summary_`.

    Raises:
        InputError, AuditError, StudyError: as `solve` does. The last two note the combination.

    Example:
        >>> table = bw.sweep("three-zones", price_cap=[5000, 15000], coupled=[True, False])
        >>> table[["price_cap", "coupled"]].to_numpy().tolist()
        [[5000, True], [5000, False], [15000, True], [15000, False]]
    """
    check_jobs(jobs)
    options = {name: plain(value) for name, value in options.items()}
    swept = {name: [plain(value) for value in values] for name, values in options.items() if _is_list(values)}
    if empty := [name for name, values in swept.items() if not values]:
        raise InputError(Problem("Give at least one value.", "options", column=name) for name in empty)
    combinations = [dict(zip(swept, values, strict=True)) for values in product(*swept.values())]
    runs = _checked(case, [options | combination for combination in combinations], swept)
    rows: list[dict[str, Any]] = []
    with progress_shown(progress, "Sweep") as report:
        for combination, typed in zip(combinations, runs, strict=True):
            try:
                result = typed.run(options | combination, jobs, lambda share: report((len(rows) + share) / len(runs)))
            except StudyError as error:
                error.add_note(f"In the run with {combination}.")
                raise
            rows.append(_row(combination, result))
    return pd.DataFrame(rows)


def _is_list(values: Any) -> bool:
    return isinstance(values, Iterable) and not isinstance(values, str | bytes | Mapping)


def _checked(case: Case | Source, runs: list[dict[str, Any]], swept: Iterable[str]) -> list[TypedCase]:
    """The case for each run's options. It is read once for each time zone, which its times may depend on."""
    by_timezone = {str(options.get("timezone")): options for options in runs}
    read = {timezone: TypedCase.of(case, options) for timezone, options in by_timezone.items()}
    cases = [read[str(options.get("timezone"))] for options in runs]
    problems: list[Problem] = []
    used = {"kind"}
    for typed, options in zip(cases, runs, strict=True):
        try:
            used.update(typed.prepare(options)[1].options)
        except InputError as error:
            problems += error.problems
    # `solve` passes over the options of other studies. Swept, they would give rows that only seem to differ.
    unused = "This study has no such option, so every row would be the same."
    problems = problems or [Problem(unused, "options", column=name) for name in swept if name not in used]
    if problems:
        raise InputError(dict.fromkeys(problems))
    return cases


def _row(combination: dict[str, Any], result: Result) -> dict[str, Any]:
    summary = flattened(result.summary) | {"warnings": result.warnings}
    return combination | {f"summary_{name}" if name in combination else name: value for name, value in summary.items()}
