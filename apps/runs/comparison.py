"""Runs side by side: their headline figures, and how their options and inputs differ."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd
from django.db.models import prefetch_related_objects

from apps.datasets import frozen
from apps.datasets.models import FrozenTable
from apps.kit.blocks import Block, Listing, Note
from apps.kit.pages import Page
from apps.kit.rendering import built
from apps.kit.wording import number, readable_times
from apps.runs.actions import headline
from apps.runs.dashboards import get_dashboard
from apps.runs.models import Run, Status
from apps.runs.results import open_run
from apps.runs.wording import option_label, option_text
from workers.phrases import counted, listed
from workers.tables import Table, as_run
from workers.tables.inputs import INPUT_TABLES

SAME = "The same"


@dataclass
class Differences:
    """Only what differs. Each list has an entry for each run; inputs are described against the first run's."""

    names: list[str]
    options: dict[str, list[Any]]
    inputs: dict[str, list[str]]


def names_of(runs: Sequence[Run]) -> list[str]:
    """The shortest names that tell the runs apart."""
    one_scenario = len({run.name for run in runs}) == 1
    names = [(run.label if one_scenario else run.title) for run in runs]
    uses = Counter(names)
    names = [
        name if name and uses[name] == 1 else f"{name} (run {run.pk})" if name else f"Run {run.pk}"
        for name, run in zip(names, runs, strict=True)
    ]
    return names if len(set(names)) == len(names) else [f"Run {run.pk}" for run in runs]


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
    return Differences(names_of(runs), differing, inputs)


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


def side_by_side(page: Page, runs: Sequence[Run]) -> list[Block]:
    """What the study makes of the runs that have a result, then what any runs can be compared on."""
    found = differences(runs)
    solved = {name: run for name, run in zip(found.names, runs, strict=True) if run.has_result}
    blocks: list[Block] = []
    if unsound := [name for name, run in solved.items() if run.status != Status.SUCCEEDED]:
        blocks.append(Note(f"Do not rely on {listed(unsound)}: the result fails its audit.", "bad"))
    warned: dict[str, list[str]] = {}
    for name, run in solved.items():
        for warning in (run.summary or {}).get("warnings", ()):
            warned.setdefault(readable_times(warning), []).append(name)
    blocks += [Note(f"{listed(names)}: {warning}", "warning") for warning, names in warned.items()]
    if len(solved) > 1 and len(kinds := {run.kind for run in solved.values()}) == 1:
        pages = [open_run(run, name=name) for name, run in solved.items()]
        blocks += built(partial(get_dashboard(kinds.pop()).compare, page, pages))
    elif len(solved) > 1:
        blocks.append(Note("These runs are of different studies, so only their headline figures are compared."))
    return [*blocks, *([_headlines(solved)] if solved else []), _differing(runs, found)]


def _headlines(runs: dict[str, Run]) -> Listing:
    figures = [{(stat.label, stat.unit): stat for stat in headline(run)} for run in runs.values()]
    frame = pd.DataFrame({"run": list(runs)})
    labels: dict[str, str] = {}
    decimals: dict[str, int] = {}
    for key, stat in {key: stat for each in figures for key, stat in each.items()}.items():
        name = f"{stat.label} ({stat.unit})" if stat.unit else stat.label
        values = [each[key].value if key in each else None for each in figures]
        if values == list(runs):  # a sweep names its runs after what it varies
            continue
        frame[name] = values
        labels[name] = name
        decimals |= {} if stat.decimals is None else {name: stat.decimals}
    links = {"run": lambda row: runs[row["run"]].get_absolute_url()}
    return Listing("Headline figures", frame, links=links, labels=labels, decimals=decimals)


def _differing(runs: Sequence[Run], found: Differences) -> Listing:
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
    columns |= {f"{INPUT_TABLES[name].label} table": changes for name, changes in found.inputs.items()}
    return Listing(
        "What differs",
        pd.DataFrame(columns if len(columns) > 1 else {}),
        caption="Input tables are set against the first run’s." if found.inputs else "",
        labels={name: name for name in list(columns)[1:]},
        empty="These runs have the same options and inputs.",
    )
