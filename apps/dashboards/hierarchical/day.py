"""A day at a glance: what each design costs in euros, and for how many hours it overloads the area."""

import pandas as pd
import plotly.graph_objects as go

from apps.dashboards.curves.changes import other_scopes
from apps.dashboards.hierarchical.common import colour, family, labelled, labels_of, link_by_label
from apps.dashboards.hierarchical.overloads import OVERLOAD_SCALE, split_chart
from apps.dashboards.hierarchical.verdict import (
    STANDINGS,
    about_a_tso_alone,
    best_of,
    headline,
    more_or_less,
    named,
    standings,
)
from apps.kit.blocks import Answer, Block, Chart, Listing, Stats
from apps.kit.charts import NAMES_DOWNWARDS, bars_height
from apps.kit.over_time import over_time, series, times
from apps.kit.pages import RunPage
from apps.kit.wording import in_hours, number
from workers.hierarchical import DESIGNS, TOTALS, unsafe_pct
from workers.phrases import counted

COLUMNS = {
    "periods": "Periods balanced",
    "overloaded_h": "Overloaded",
    "overloaded_ci95_h": "±",
    "unbalanced_h": "Unbalanced",
    "system_cost_eur": "System cost",
    "extra_cost_eur": "Above optimum",
    "tso_position_eur": "TSO position",
}


def day_blocks(run: RunPage) -> list[Block]:
    means = run.result("designs")
    charts = [_overloads(run, means), *_costs(run, means), *split_chart(run)]
    return [Answer(_answer(run)), Stats(headline(run)), *other_scopes(run), _table(run), *charts]


def _answer(run: RunPage) -> str:
    summary = run.summary
    totals = summary["totals"]
    whole = in_hours(summary["periods"] * run.options["hours"])
    opening = f"Over {counted(summary['periods'], 'period')} ({whole})"
    best = best_of(run)
    leading = [name for name in ("merit_order", *best, *totals) if totals.get(name, {}).get("overloaded_h") is not None]
    if not leading:
        return f"{opening}, no design could balance any sample."
    first = totals[leading[0]]
    sentences = [
        f"{opening}, {named(run, leading[:1])} costs {number(first['system_cost_eur'], '€', 0)} and "
        f"{_overloading(summary['area'], first)}{_in_part(run, first)}."
    ]
    if best:
        own = totals[best[0]]
        verb = "tie as" if len(best) > 1 else "is"
        sentence = f"{named(run, best)} {verb} the cheapest safe design"
        if unsafe_pct(summary["designs"][best[0]]):
            sentence = f"No design is safe; {named(run, best)} {verb} the least unsafe"
        if leading[0] not in best:
            extra = more_or_less(own["system_cost_eur"] - first["system_cost_eur"], "€")
            cost = extra if own["periods"] == first["periods"] else number(own["system_cost_eur"], "€", 0)
            hours = f"for {in_hours(own['overloaded_h'])}" if own["overloaded_h"] else "at no time"
            sentence += f", costing {cost}{_in_part(run, own)}. The area is then overloaded {hours}"
        sentences.append(f"{sentence}.")
    return " ".join([*sentences, *about_a_tso_alone(run)])


def _in_part(run: RunPage, totals: dict[str, float]) -> str:
    periods = totals["periods"]
    return f" in the {counted(periods, 'period')} that it could balance" * (periods < run.summary["periods"])


def _overloading(area: str, totals: dict[str, float]) -> str:
    hours = totals["overloaded_h"]
    return f"overloads {area} for {in_hours(hours)}" if hours else f"never overloads {area}"


def _table(run: RunPage) -> Listing:
    totals = run.result("totals")[["design", *COLUMNS]].dropna(axis="columns", how="all")
    if (totals["periods"] == run.summary["periods"]).all():
        totals = totals.drop(columns="periods")
    if not totals.get("unbalanced_h", pd.Series()).any():
        totals = totals.drop(columns="unbalanced_h", errors="ignore")
    return Listing(
        "The day under each design",
        labelled(run, standings(run).merge(totals, on="design")),
        TOTALS,
        f"Ranked by safety, then cost. Means over {counted(run.summary['samples'], 'sample')}, each a pattern of "
        "imbalances that lasts all day; ± is half the 95 % interval.",
        {"design": link_by_label(run, "samples")},
        COLUMNS,
        badges={"standing": STANDINGS},
        decimals={name: 2 if name.endswith("_h") else 0 for name in COLUMNS},
    )


def _overloads(run: RunPage, means: pd.DataFrame) -> Chart:
    periods = means["period"].drop_duplicates()
    names = list(standings(run)["design"])
    share = means.pivot(index="design", columns="period", values="area_overloaded_pct").loc[names, periods]
    heat = go.Heatmap(
        z=share.to_numpy(),
        x=times(periods),
        y=[labels_of(run)[name] for name in names],
        customdata=[[[period] for period in periods]] * len(names),
        hovertemplate="%{y}, %{x}<br>Overloaded in %{z:.0f} % of samples<extra></extra>",
        colorscale=OVERLOAD_SCALE,
        zmin=0,
        zmax=100,
        showscale=False,
        ygap=3,
    )
    layout = {"height": bars_height(len(names), 34), "yaxis": NAMES_DOWNWARDS, "xaxis_tickangle": 0}
    picture = over_time(periods, "", heat, minutes=60 * run.options["hours"], **layout)
    caption = "The darker, the more samples have an overload. Click a period to open it."
    return Chart(f"When {run.summary['area']} is overloaded", picture, caption, click=("period",), click_view="period")


def _costs(run: RunPage, means: pd.DataFrame) -> list[Block]:
    """Against one design, which takes the imbalances' own cost out."""
    cost = means.pivot(index="period", columns="design", values="system_cost_eur_per_h").loc[means["period"].unique()]
    labels = labels_of(run)
    names = [name for name in labels if cost[name].notna().any()]
    if len(names) < 2:
        return []
    rows = cost.reset_index()
    traces = [
        series(
            rows,
            run.options["hours"] * (cost[name] - cost[names[0]]),
            labels[name],
            "€",
            "scatter",
            mode="lines+markers" if len(rows) <= 12 else "lines",
            line={
                "color": colour(name),
                "width": 1.5,
                "shape": "hvh",
                "dash": "solid" if family(name) in DESIGNS else "dot",
            },
        )
        for name in names[1:]
    ]
    layout = {"hovermode": "x unified", "showlegend": True, "height": 340}
    picture = over_time(rows["period"], "Extra cost (€)", *traces, minutes=60 * run.options["hours"], **layout)
    caption = "Mean over the samples of each period. Click a name to hide its line."
    return [Chart(f"System cost above “{labels[names[0]]}”", picture, caption, click=("period",), click_view="period")]
