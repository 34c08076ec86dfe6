"""One run against its baseline: by how much each figure moved, and where."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from apps.kit.blocks import Block, Chart, Listing, Stat
from apps.kit.charts import figure, names_across
from apps.kit.dashboard import Breakdown
from apps.kit.over_time import over_time, series, when
from apps.kit.wording import HALF_CENT, number
from workers.phrases import counted
from workers.tables import period_order

MOVERS_SHOWN = 10
FEW_BARS = 8
MOST_BARS = 40
HEIGHT = 280
COLOUR = "#52616f"  # of no series, direction or verdict: a rise may be good or bad
PLACES = {"day": "on", "sample": "in sample"}
DAYS = {"type": "date", "hoverformat": "%a %-d %b %Y", "tickformat": "%-d %b"}
DAY_MS = 86_400_000


def amount(stat: Stat | None) -> float:
    """Its number, or NaN."""
    return math.nan if stat is None or stat.value is None or isinstance(stat.value, str) else float(stat.value)


def change_pct(before: float, after: float) -> float:
    """Of the baseline's size, so that a rise is positive whatever the sign. NaN from nothing."""
    return 100 * (after - before) / abs(before) if abs(before) >= HALF_CENT else math.nan


def lead_sentence(baseline: str, variant: str, before: Sequence[Stat], after: Sequence[Stat]) -> str:
    """On the figures that the reader pays or earns."""
    clauses = []
    for old, new in zip(before, after, strict=True):
        was = amount(old)
        now = amount(new)
        name = _in_sentence(new.label)
        if math.isnan(was - now):
            clauses.append(f"{name} is not known for both runs")
        elif abs(now - was) < HALF_CENT:
            clauses.append(f"{name} stays at {number(now, new.unit)}")
        else:
            share = "" if math.isnan(pct := change_pct(was, now)) else f" ({_percent(abs(pct))})"
            moved = f"{'rises' if now > was else 'falls'} by {number(abs(now - was), new.unit)}{share}"
            clauses.append(f"{name} {moved} to {number(now, new.unit)}")
    return f"From “{baseline}” to “{variant}”, {', and '.join(clauses)}."


def range_sentence(leads: Mapping[str, Sequence[Stat]]) -> str:
    """The same for more than two runs."""
    clauses = []
    for position, stat in enumerate(next(iter(leads.values()))):
        values = pd.Series({name: amount(lead[position]) for name, lead in leads.items()}).dropna()
        low, high = (number(value, stat.unit) for value in (values.min(), values.max()))
        if values.empty or low == high:
            clauses.append(f"{_in_sentence(stat.label)} {'is not known' if values.empty else f'stays at {low}'}")
        else:
            ends = f"{low} in “{values.idxmin()}” to {high} in “{values.idxmax()}”"
            clauses.append(f"{_in_sentence(stat.label)} runs from {ends}")
    return f"Over {counted(len(leads), 'run')}, {', and '.join(clauses)}."


def figures_table(baseline: str, variant: str, before: Iterable[Stat], after: Iterable[Stat]) -> Listing:
    """Each figure's difference, then its value in both runs."""
    old, new = ({(stat.label, stat.unit): stat for stat in stats} for stats in (before, after))
    rows = []
    for key in old | new:
        was, now = amount(old.get(key)), amount(new.get(key))
        values = [each[key].value if key in each else None for each in (old, new)]
        rows.append([*key, round(now - was, 6), change_pct(was, now), *values])
    frame = pd.DataFrame(
        rows, columns=["figure", "unit", "difference", "change_pct", "baseline", "variant"], dtype=object
    )
    return Listing(
        "Differences",
        frame.astype({"figure": "str", "unit": "str", "change_pct": float}),
        labels={"baseline": f"{baseline} ", "variant": f"{variant} "},  # the space keeps a bracket from being a unit
        decimals={"change_pct": 1},
        signed=("difference", "change_pct"),
    )


def breakdown_blocks(
    baseline: str, variant: str, before: Sequence[Breakdown], after: Sequence[Breakdown]
) -> list[Block]:
    """A chart or table for each breakdown in which anything moved."""
    blocks: list[Block] = []
    earlier = {each.title: each for each in before}
    for new in (each for each in after if each.title in earlier):
        both = pd.concat({"baseline": earlier[new.title].values, "variant": new.values}, axis=1).astype(float)
        both = both.fillna(0) if new.absent_is_zero else both.dropna()
        both["difference"] = (both["variant"] - both["baseline"]).round(6)
        if (both["difference"].abs() < HALF_CENT).all():
            continue
        if new.movers:
            blocks.append(_movers(new, both, {"baseline": baseline, "variant": variant}))
        elif len(both) > 1:
            blocks.append(_chart(new, both["difference"], baseline))
    return blocks


def _movers(breakdown: Breakdown, both: pd.DataFrame, names: dict[str, str]) -> Listing:
    moved = both.loc[both["difference"].abs() >= HALF_CENT, ["difference", *names]]
    unit = f" ({breakdown.unit})" if breakdown.unit else " "
    return Listing(
        breakdown.title,
        moved.sort_values("difference", key=abs, ascending=False, kind="stable").reset_index(),
        caption=f"{breakdown.label}.",
        labels={name: label + unit for name, label in (names | {"difference": "Difference"}).items()},
        signed=("difference",),
        per_page=MOVERS_SHOWN,
    )


def _chart(breakdown: Breakdown, moved: pd.Series, baseline: str) -> Chart:
    key, largest = str(moved.index.name), str(moved.abs().idxmax())
    place = when(largest) if key == "period" else f"{PLACES.get(key, 'in')} {largest}"
    most = number(moved[largest], breakdown.unit, signed=True)
    caption = f"{breakdown.label}, less that of “{baseline}”. It moves most {place}, by {most}."
    if key == "period":
        return Chart(breakdown.title, _bars_over_time(breakdown, moved), caption)
    if key == "day":
        across: dict[str, Any] = {"xaxis": DAYS | ({"dtick": DAY_MS} if len(moved) <= FEW_BARS else {})}
    else:
        caption += f" These {MOST_BARS} of {len(moved):,} move most." * (len(moved) > MOST_BARS)
        moved = moved[moved.index.isin(moved.abs().nlargest(MOST_BARS).index)]
        across = names_across(len(moved))
    bars = {"type": "bar", "x": list(moved.index), "y": moved.to_numpy(), "marker": {"color": COLOUR}}
    bars["hovertemplate"] = f"%{{x}}: %{{y:+,.2~f}} {breakdown.unit}<extra></extra>"
    is_few = len(moved) <= FEW_BARS
    drawn = figure("", f"Difference ({breakdown.unit})", bars, height=HEIGHT, bargap=0.6 if is_few else 0.2, **across)
    return Chart(breakdown.title, drawn, caption, half=is_few)


def _bars_over_time(breakdown: Breakdown, moved: pd.Series) -> Any:
    rows = moved[period_order(moved.index)].reset_index()
    bars = series(rows, rows["difference"], "Difference", breakdown.unit, marker={"color": COLOUR})
    title = f"Difference ({breakdown.unit})"
    return over_time(rows["period"], title, bars, minutes=breakdown.minutes, height=HEIGHT, hovermode="x")


def _in_sentence(label: str) -> str:
    return f"the {label if label[:2].isupper() else label[0].lower() + label[1:]}"


def _percent(pct: float) -> str:
    return f"under {number(0.1, '%')}" if pct < 0.05 else number(pct, "%", 1)
