"""Runs side by side, and the sweep over a curve's breakpoints."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import pandas as pd
import plotly.graph_objects as go

from apps.dashboards.hierarchical.common import MEASURES, decimals, labelled, labels_of
from apps.dashboards.periods import is_day
from apps.kit.blocks import Answer, Block, Chart, Listing, Note, Stat
from apps.kit.charts import INK, figure, series_colour
from apps.kit.dashboard import Breakdown, Measures, Sweep, Values
from apps.kit.pages import Page, RunPage
from apps.kit.wording import number, periods_text
from workers.curves import BREAKPOINTS
from workers.phrases import counted

MOST_LISTED_SAMPLES = 200


def _variants(options: Values, values: Values) -> dict[str, Values]:
    designs = ["opf", *([name for name in options["designs"] if name in ("tight", "loose")] or ["tight"])]
    runs = {f"{n:,} breakpoints": {"breakpoints": n, "designs": designs} for n in sorted(values["breakpoints"])}
    return runs | {"Exact curve": {"breakpoints": None, "algorithm": "fast", "designs": designs}}


BREAKPOINTS_SWEEP = Sweep(
    "breakpoints",
    "Sweep the breakpoints",
    "Runs the residual supply function at several resolutions and exactly, to show how each zone's cleared position "
    "settles as the curve gets finer.",
    _variants,
    (replace(BREAKPOINTS, help="The resolutions to run.", default=(11, 101, 1001, 10001), many=True),),
)


def _pick_design(page: Page, runs: Sequence[RunPage]) -> str:
    """One that every run has a result for; "" if there is none."""
    shared = {
        name: label
        for name, label in labels_of(runs[0]).items()
        if all(run.summary["designs"].get(name, {}).get("samples") for run in runs)
    }
    return page.pick("design", "Design", shared, "tight" if "tight" in shared else list(shared)[-1]) if shared else ""


def measure(page: Page, runs: Sequence[RunPage]) -> list[Measures]:
    if not (design := _pick_design(page, runs)):
        return [Measures() for _ in runs]
    under, measures = f" under “{labels_of(runs[0])[design]}”", []
    for run in runs:
        means = run.summary["designs"][design]
        lead = [
            Stat(f"System cost{under}", means["system_cost_eur_per_h"], "€/h"),
            Stat("Area’s overload", means["area_overload_mw"], "MW"),
        ]
        drawn = f" of seed {run.options['seed']}" if run.summary.get("drawn") else ""
        periods = periods_text(run.result("designs")["period"])
        covers = f"{counted(means['samples'], 'balanced sample')}{drawn}, for {periods} of area {run.summary['area']}"
        measures.append(Measures(lead, partial(_breakdowns, run, design), covers))
    return measures


def _breakdowns(run: RunPage, design: str) -> list[Breakdown]:
    def mean(table: str, key: str, column: str) -> pd.Series:
        balanced = run.rows("samples", design=design)["system_cost_eur_per_h"].count()
        return run.rows(table, design=design).groupby(key)[column].sum() / balanced

    cost = "system_cost_eur_per_h"
    by_period = run.rows("designs", design=design).set_index("period")[cost]
    by_design = labelled(run, run.result("designs")).groupby("design")[cost].mean()
    overloads = mean("branch_flows", "branch", "overload_mw")
    minutes = 60 * run.options["hours"]
    over_time = Breakdown("Cost over time", by_period, "The system cost", "€/h", absent_is_zero=False, minutes=minutes)
    return [
        *[over_time] * is_day(run),
        Breakdown("Position by zone", mean("zone_prices", "zone", "position_mw"), "The mean net activation", "MW"),
        Breakdown("Designs that moved most", by_design, "Mean system cost", "€/h", movers=True, absent_is_zero=False),
        Breakdown("Bids that moved most", mean("dispatch", "bid", "accepted_mw"), "Mean activation", "MW", movers=True),
        Breakdown("Limits that moved most", overloads, "Mean overload", "MW", movers=True),
    ]


def compare(page: Page, runs: Sequence[RunPage]) -> list[Block]:
    if not (design := _pick_design(page, runs)):
        return [Note("These runs have no design in common, so only their headline figures can be compared.")]
    label = labels_of(runs[0])[design]
    means = pd.DataFrame([{"run": run.name} | run.summary["designs"][design] for run in runs])
    means = means[["run", *MEASURES]].astype(dict.fromkeys(MEASURES, float)).dropna(axis="columns", how="all")
    listing = Listing(f"Means over the samples: {label}", means, labels=MEASURES, decimals=decimals(means, 2))
    if len({run.summary["area"] for run in runs}) > 1:
        return [listing]
    return [*_positions(page, runs, design), listing]


def _positions(page: Page, runs: Sequence[RunPage], design: str) -> list[Block]:
    """Each zone's cleared position in each run: Table IV of the hierarchical paper."""
    first, all_zones = runs[0], runs[0].input("zones")
    zones = sorted(all_zones["zone"][all_zones["area"] == first.summary["area"]])
    sources = {run.name: (run, design) for run in runs}
    if design != "opf" and "opf" in first.summary["designs"]:
        optima = {run.summary["designs"].get("opf", {}).get("system_cost_eur_per_h") for run in runs}
        sources = {"Nodal optimum" + f" of {first.name}" * (len(optima) > 1): (first, "opf")} | sources
    positions = {
        name: run.rows("zone_prices", design=source)
        .pivot_table("position_mw", "sample", "zone", sort=False)
        .reindex(columns=zones)
        for name, (run, source) in sources.items()
    }
    samples = positions[first.name].index[:MOST_LISTED_SAMPLES]
    sample = page.pick("sample", "Sample", {"": "Mean of all"} | {name: name for name in samples})
    table = pd.DataFrame(
        {name: frame.reindex([sample]).iloc[0] if sample else frame.mean() for name, frame in positions.items()}
    ).T
    last = positions[runs[-1].name]
    distance = {run.name: (positions[run.name] - last).abs().sum(axis=1, min_count=1).mean() for run in runs}
    bars = [
        go.Bar(
            x=zones,
            y=row,
            name=name,
            marker_color=INK if name not in distance else series_colour(k),
            hovertemplate="%{x}, %{fullData.name}: %{y:,.1f} MW<extra></extra>",
        )
        for k, (name, row) in enumerate(table.iterrows())
    ]
    which = f"sample {sample}" if sample else "mean of all samples"
    labels = {f"zone_{k + 1}_mw": zone for k, zone in enumerate(zones)}
    frame = table.set_axis(list(labels), axis="columns").assign(distance_mw=pd.Series(distance))
    answer = (
        f"The zones' positions under “{first.name}” lie {number(distance[first.name], 'MW', 1)} from those under "
        f"“{runs[-1].name}”, summed over the zones and averaged over the samples."
    )
    if close := next((run.name for run in runs[1:-1] if distance[run.name] < 1 <= distance[first.name]), None):
        answer += f" “{close}” is the first to come within 1 MW."
    return [
        Answer(answer),
        Chart(
            f"Net positions: {which}",
            figure("Zone", "Net position (MW)", *bars, xaxis_type="category", bargroupgap=0.1),
        ),
        Listing(
            f"Net position by zone: {which}",
            frame.rename_axis("run").reset_index(),
            caption="Net activation; positive is up. The distance is a mean over all samples.",
            labels=labels | {"distance_mw": "Distance from the last run"},
            decimals=decimals(frame),
        ),
    ]
