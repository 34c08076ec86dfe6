"""Any figure of several runs, against the value that they differ in."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from apps.kit.blocks import Chart, Stat
from apps.kit.charts import MUTED, NAMES_DOWNWARDS, SERIES, bars_height, figure
from apps.kit.differences import amount
from apps.kit.pages import Page, RunPage
from apps.kit.settings import option_label
from apps.kit.wording import with_unit
from workers.study import flattened
from workers.tables import split_name
from workers.tables.conditions import read_number

UNCHANGED = {"scale": 1.0, "add": 0.0}  # the value with which an adjustment does nothing
VALUE_NAMES = {"scale": "factor", "add": "amount added"}


def sweep_chart(page: Page, runs: Sequence[RunPage], stats: Sequence[Sequence[Stat]], same_tables: bool) -> list[Chart]:
    """A line where the runs differ in one number alone, and otherwise a bar for each."""
    figures = [_figures(run, own) for run, own in zip(runs, stats, strict=True)]
    names = list(dict.fromkeys(name for each in figures for name in each))
    if not names:
        return []
    name = page.pick("figure", "Figure", names)
    values = np.array([each.get(name, math.nan) for each in figures])
    trace: dict[str, Any] = {"marker": {"color": SERIES[0]}, "customdata": [run.name for run in runs]}
    if not same_tables or not (swept := _swept(runs)):
        trace |= {"type": "bar", "orientation": "h", "x": values, "y": trace["customdata"]}
        trace["hovertemplate"] = "%{customdata}: %{x:,.2~f}<extra></extra>"
        drawn = figure(name, "", trace, yaxis=NAMES_DOWNWARDS, height=bars_height(len(runs)))
        return [Chart(f"{name}, by run", drawn)]
    label, places = swept
    order = np.argsort(places)[: np.isfinite(places).sum()]
    trace |= {"x": places[order], "y": values[order], "customdata": [runs[at].name for at in order]}
    trace |= {"type": "scatter", "mode": "lines+markers", "hovertemplate": "%{customdata}: %{y:,.2~f}<extra></extra>"}
    drawn = figure(label, name, trace, height=320)
    if np.isfinite(values[0]):
        drawn.add_hline(values[0], line={"color": MUTED, "dash": "dot", "width": 1.5})
    return [Chart(f"{name}, over the sweep", drawn, f"The dotted line is “{runs[0].name}”.")]


def _figures(run: RunPage, stats: Sequence[Stat]) -> dict[str, float]:
    """The headline figures, then every other number of the summary."""
    found = {with_unit(stat.label, stat.unit): amount(stat) for stat in stats if not math.isnan(amount(stat))}
    for name, value in flattened(run.summary).items():
        if type(value) in (int, float):
            *within, own = name.split(".")
            label, unit = split_name(own)
            found.setdefault(with_unit(", ".join([label, *within[1:]]), unit), value)
    return found


def _swept(runs: Sequence[RunPage]) -> tuple[str, np.ndarray] | None:
    """What varies, and its value in each run. Several things count as one if they vary in proportion."""
    settings = {option_label(option): [run.options[option.name] for run in runs] for option in runs[0].study.options}
    rows = [{row["adjustment"]: row for row in run.adjustments} for run in runs]
    for name, row in {name: row for each in rows for name, row in each.items()}.items():
        label = f"{name}: {VALUE_NAMES.get(row['operation'], 'value')}"
        settings[label] = [_value(each.get(name), row) for each in rows]
    differing = {label: values for label, values in settings.items() if any(each != values[0] for each in values)}
    if not differing or not all(
        value is None or type(value) in (int, float) for each in differing.values() for value in each
    ):
        return None
    (label, first), *others = ((label, np.array(values, float)) for label, values in differing.items())
    known = first[np.isfinite(first)]
    if len(set(known)) < 2 or len(known) < len(first) - 1 or not all(_in_proportion(first, each) for _, each in others):
        return None
    return label, first


def _value(row: Mapping[str, str] | None, usual: Mapping[str, str]) -> Any:
    """A number only if the adjustment is the usual one but for its value."""
    if row is None:
        return UNCHANGED.get(usual["operation"])
    with suppress(ValueError):
        if {**row, "value": ""} == {**usual, "value": ""}:
            return read_number(row["value"])
    return row


def _in_proportion(one: np.ndarray, other: np.ndarray) -> bool:
    at = np.nanargmax(np.abs(one))
    return np.allclose(one * other[at], other * one[at], equal_nan=True)
