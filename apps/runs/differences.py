"""How runs differ in their options, adjustments and inputs."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from django.db.models import prefetch_related_objects

from apps.datasets import frozen
from apps.datasets.models import FrozenTable
from apps.kit.blocks import Listing
from apps.kit.settings import adjustment_reach, adjustment_text, option_label, option_text
from apps.kit.wording import number
from apps.runs.models import Run
from workers.phrases import counted, listed
from workers.tables import Table, as_run
from workers.tables.adjustments import Rows
from workers.tables.inputs import INPUT_TABLES

SAME = "The same"


@dataclass
class Differences:
    """Only what differs. Each list has an entry for each run; inputs are described against the first run's."""

    names: list[str]
    options: dict[str, list[Any]]
    inputs: dict[str, list[str]]  # as stored, before any adjustment
    adjustments: list[Rows] = field(default_factory=list)  # those that not every run has


def names_of(runs: Sequence[Run]) -> list[str]:
    """The shortest names that tell the runs apart."""
    one_scenario = len({run.name for run in runs}) == 1
    names = _without_shared([run.label for run in runs]) if one_scenario else [run.title for run in runs]
    uses = Counter(names)
    names = [
        name if name and uses[name] == 1 else f"{name} (run {run.pk})" if name else f"Run {run.pk}"
        for name, run in zip(names, runs, strict=True)
    ]
    return names if len(set(names)) == len(names) else [f"Run {run.pk}" for run in runs]


def _without_shared(labels: list[str]) -> list[str]:
    """A what-if on a what-if repeats its label, which is said once: in the run that has no more."""
    first = labels[0]
    return [label.removeprefix(f"{first}; ") if label.startswith(f"{first}; ") else label for label in labels]


def differences(runs: Sequence[Run]) -> Differences:
    """How the runs' options and inputs differ."""
    settings = [{"kind": run.kind, **as_run(run.study.options, run.options)} for run in runs]
    options = {name: [each.get(name) for each in settings] for given in settings for name in given}
    prefetch_related_objects(list(runs), "inputs")
    stored = [{table.name: table for table in run.inputs.all()} for run in runs]
    inputs = {}
    for name, table in INPUT_TABLES.items():
        first, *others = (each.get(name) for each in stored)
        changes = [_changes(table, first, other) for other in others]
        if set(changes) - {SAME}:
            inputs[name] = [counted(first.row_count, "row") if first else "None", *changes]
    differing = {name: values for name, values in options.items() if any(value != values[0] for value in values)}
    own = [[row for row in run.adjustments if any(row not in other.adjustments for other in runs)] for run in runs]
    return Differences(names_of(runs), differing, inputs, own)


def _changes(table: Table, before: FrozenTable | None, after: FrozenTable | None) -> str:
    if before is None or after is None:
        return counted(after.row_count, "row") if after else "None" if before else SAME
    if before.digest == after.digest:
        return SAME
    old, new = (_keyed(table, frozen.read(stored, table)) for stored in (before, after))
    both = old.index.intersection(new.index)
    was = old.loc[both]
    now = new.loc[both]
    altered = (was != now) & ~(was.isna() & now.isna())
    columns = listed((table.column(name).label.lower() for name in altered.columns[altered.any()]), 3)
    amounts = {
        f"changed ({columns})": altered.any(axis=1).sum(),
        "added": len(new) - len(both),
        "removed": len(old) - len(both),
    }
    return ", ".join(f"{counted(amount, 'row')} {what}" for what, amount in amounts.items() if amount) or SAME


def _keyed(table: Table, frame: pd.DataFrame) -> pd.DataFrame:
    """Indexed by what tells its rows apart; rows that share a key are numbered."""
    key = [name for name in dict.fromkeys((*table.key, "period")) if name in table.names]
    repeat = frame.groupby(key, dropna=False).cumcount() if key else frame.index.to_series()
    return frame[table.names].set_index([*key, repeat])


def what_differs(runs: Sequence[Run], found: Differences) -> Listing:
    fields = {option.name: option for run in runs for option in run.study.options}
    columns = {"run": found.names}
    for name, values in found.options.items():
        if name == "kind":
            columns["Study"] = [run.study.title for run in runs]
        elif name in fields:
            columns[option_label(fields[name])] = [
                option_text(fields[name], value) if fields[name].name in run.options else number(None)
                for run, value in zip(runs, values, strict=True)
            ]
    if any(found.adjustments):
        texts = ([f"{adjustment_text(row)} ({adjustment_reach(row)})" for row in rows] for rows in found.adjustments)
        columns["Adjustments"] = ["; ".join(each) or "None" for each in texts]
    columns |= {f"{INPUT_TABLES[name].label} table": changes for name, changes in found.inputs.items()}
    return Listing(
        "What differs",
        pd.DataFrame(columns if len(columns) > 1 else {}),
        caption="Input tables are set against the first run’s." if found.inputs else "",
        labels={name: name for name in list(columns)[1:]},
        empty="These runs have the same options and inputs.",
    )
