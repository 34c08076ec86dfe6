"""One study for every combination of some options and adjustments."""

import math
from collections.abc import Iterable, Mapping
from itertools import islice, product
from typing import Any

import pandas as pd

from balancing_web.library.case import Case
from balancing_web.library.reading import Source
from balancing_web.library.result import Result
from balancing_web.library.solving import (
    Adjustments,
    Progress,
    TypedCase,
    check_jobs,
    plain,
    progress_shown,
    rows_or_values,
)
from workers.errors import StudyError
from workers.study import flattened
from workers.tables import InputError, Problem

MOST_RUNS = 1_000


def sweep(
    case: Case | Source,
    *,
    jobs: int = 1,
    progress: bool | Progress = False,
    adjustments: Adjustments = None,
    **options: Any,
) -> pd.DataFrame:
    """Solve a case for every combination of the values that are given as lists. All are checked before any is solved.

    Args:
        case: as for `solve`.
        jobs: as for `solve`; they share each run.
        progress: as for `solve`.
        adjustments: by name, the values to try for adjustments that the case has. Or rows, as for `solve`, whose
            `value` may be a list.
        **options: a list, range or array of the values to try, or else one value for every run. An option that is
            itself a list, such as `designs`, takes a list of lists.

    Returns:
        A row for each combination, the adjustments varying slowest and the last option fastest: its values, then its
        result's summary and `warnings`. The figures of a design or zone have dotted names, such as
        `zones.North.up_mw`. An entry of the summary that is named like a swept option gets the prefix `summary_`.

    Raises:
        InputError, AuditError, StudyError: as `solve` does. The last two note the combination. More than 1,000
            combinations are an InputError.

    Example:
        >>> table = bw.sweep("three-zones", price_cap=[5000, 15000], coupled=[True, False])
        >>> table[["price_cap", "coupled"]].to_numpy().tolist()
        [[5000, True], [5000, False], [15000, True], [15000, False]]
        >>> need = dict(adjustment="more need", table="needs", operation="scale", column="quantity_mw", value=[1, 1.2])
        >>> bw.sweep("three-zones", adjustments=[need])["more need"].tolist()
        [1.0, 1.2]
    """
    check_jobs(jobs)
    rows, values = _split(adjustments)
    if both := [name for name in values if name in options]:
        raise InputError(
            Problem("An option and an adjustment have this name.", "options", column=name) for name in both
        )
    lists = _lists(values | options)
    combinations = [dict(zip(lists, each, strict=True)) for each in product(*lists.values())]
    runs = _checked(case, rows, values, options, combinations)
    table: list[dict[str, Any]] = []
    with progress_shown(progress, "Sweep") as report:
        for combination, (typed, settings) in zip(combinations, runs, strict=True):
            try:
                result = typed.run(settings, jobs, lambda share: report((len(table) + share) / len(runs)))
            except StudyError as error:
                error.add_note(f"In the run with {combination}.")
                raise
            table.append(_row(combination, result))
    return pd.DataFrame(table)


def _split(adjustments: Adjustments) -> tuple[Adjustments, dict[str, Any]]:
    """The rows to add to the case, and the values to give by name."""
    if isinstance(given := rows_or_values(adjustments), dict):
        return None, given
    swept = [row for row in given if isinstance(row, Mapping) and _is_list(row.get("value"))]
    rows = [{**row, "value": None} if any(row is each for each in swept) else row for row in given]
    return rows, {str(row.get("adjustment")): row["value"] for row in swept}


def _lists(given: Mapping[str, Any]) -> dict[str, list[Any]]:
    """The values of whatever is swept. No more are taken than it needs to refuse too many."""
    lists = {name: list(islice(values, MOST_RUNS + 1)) for name, values in given.items() if _is_list(values)}
    if empty := [name for name, values in lists.items() if not values]:
        raise InputError(Problem("Give at least one value.", "options", column=name) for name in empty)
    if math.prod(map(len, lists.values())) > MOST_RUNS:
        raise InputError([Problem(f"That makes more than {MOST_RUNS:,} runs, which is the limit of a sweep.")])
    return {name: [plain(value) for value in values] for name, values in lists.items()}


def _is_list(values: Any) -> bool:
    return (
        isinstance(values, Iterable)
        and getattr(values, "ndim", 1) > 0
        and not isinstance(values, str | bytes | Mapping)
    )


def _checked(
    case: Case | Source,
    rows: Adjustments,
    values: dict[str, Any],
    options: dict[str, Any],
    combinations: list[dict[str, Any]],
) -> list[tuple[TypedCase, dict[str, Any]]]:
    """Each run's case and options. The case is read once for each time zone, which its times may depend on."""
    read: dict[str, TypedCase] = {}
    runs = []
    problems: list[Problem] = []
    used = {"kind", *values}
    for combination in combinations:
        settings = {name: combination.get(name, value) for name, value in options.items()}
        if (timezone := str(settings.get("timezone"))) not in read:
            read[timezone] = TypedCase.of(case, settings).adjusted(rows)
        typed = read[timezone].adjusted({name: combination.get(name, value) for name, value in values.items()})
        runs.append((typed, settings))
        try:
            used.update(typed.prepare(settings)[1].options)
        except InputError as error:
            problems += error.problems
    # `solve` passes over the options of other studies. Swept, they would give rows that only seem to differ.
    unused = "This study has no such option, so every row would be the same."
    problems = problems or [Problem(unused, "options", column=name) for name in combinations[0] if name not in used]
    if problems:
        raise InputError(dict.fromkeys(problems))
    return runs


def _row(combination: dict[str, Any], result: Result) -> dict[str, Any]:
    summary = flattened(result.summary) | {"warnings": result.warnings}
    return combination | {f"summary_{name}" if name in combination else name: value for name, value in summary.items()}
