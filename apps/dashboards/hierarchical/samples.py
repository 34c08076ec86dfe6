"""One design's samples, each a way into its steps."""

import pandas as pd
import plotly.graph_objects as go

from apps.dashboards.hierarchical.common import MEASURES, colour, cost_measure, decimals, pick_design
from apps.dashboards.hierarchical.periods import pick_period
from apps.dashboards.periods import dated
from apps.kit.blocks import Answer, Block, Chart, Listing, Note, Stat, Stats
from apps.kit.charts import CONGESTED, MUTED, figure
from apps.kit.pages import RunPage
from apps.kit.wording import number, of_samples
from workers.hierarchical import NOTICEABLE_MW, Design, interval_name

MOST_POINTS = 2000
COLUMNS = {"imbalance_mw": "System imbalance", "area_export_mw": "Area export", **MEASURES}


def samples_view(run: RunPage) -> list[Block]:
    run = pick_period(run)
    design = pick_design(run, run.summary["designs"])
    means = run.rows("designs", design=design.name).iloc[0]
    rows = run.rows("samples", design=design.name)
    imbalance_mw = run.rows("zone_prices", design=design.name).groupby("sample")["imbalance_mw"].sum()
    rows = rows.assign(imbalance_mw=rows["sample"].map(imbalance_mw).astype(float))
    frame = rows[["sample", *COLUMNS]].dropna(axis="columns", how="all")
    listing = Listing(
        "Every sample",
        frame.assign(note=rows["note"]) if (rows["note"] != "").any() else frame,
        links=run.link_by("steps", "sample", design=design.name),
        labels=COLUMNS,
        decimals=decimals(frame),
    )
    if not means["samples"]:
        return [Answer(f"“{design.label}” could not balance any sample."), listing]
    overloaded = int((rows["area_overload_mw"] > NOTICEABLE_MW).sum())
    answer = f"“{design.label}” overloads {run.summary['area']} in {of_samples(overloaded, int(means['samples']))}."
    stats = [
        Stat(COLUMNS[name], means[name], unit, _interval(means[interval_name(name)], unit, places), decimals=places)
        for name, unit, places in (
            (cost_measure(run)[0], "€/h", 0),
            ("area_export_mw", "MW", 1),
            ("area_overload_mw", "MW", 2),
            ("system_overload_mw", "MW", 2),
        )
    ]
    return [Answer(dated(run, answer)), Note(design.help), Stats(stats), *_charts(run, design, rows), listing]


def _interval(half_width: float, unit: str, places: int) -> str:
    return "One sample" if pd.isna(half_width) else f"Mean, ± {number(half_width, unit, places)} at 95 %"


def _charts(run: RunPage, design: Design, rows: pd.DataFrame) -> list[Block]:
    rows = rows.dropna(subset="system_cost_eur_per_h")
    caption = "Click a sample to follow it step by step."
    if len(rows) > MOST_POINTS:
        rows = rows.head(MOST_POINTS)
        caption = f"The first {MOST_POINTS:,} samples. {caption}"
    cost, cost_title = cost_measure(run) if design.method != "opf" else ("system_cost_eur_per_h", "System cost (€/h)")
    by_imbalance = figure(
        "System imbalance (MW; positive is a surplus)", cost_title, *_points(design, rows, "imbalance_mw", cost)
    )
    charts = [("Cost by imbalance", by_imbalance, caption)]
    if design.uses_platform and design.method != "hybrid":
        delivery, offer = "delivery_cost_eur_per_h", "offer_cost_eur_per_h"
        ends = [rows[[delivery, offer]].min(axis=None), rows[[delivery, offer]].max(axis=None)]
        line = {"color": MUTED, "dash": "dot", "width": 1}
        equal = go.Scatter(x=ends, y=ends, mode="lines", line=line, name="Equal", hoverinfo="skip")
        made = figure("Delivery cost (€/h)", "Offer cost (€/h)", equal, *_points(design, rows, delivery, offer))
        charts.append(("Offer against delivery", made, "Below the line, the offer did not cover its delivery."))
    return [
        Chart(title, made.update_layout(showlegend=True), text, len(charts) == 2, ("design", "sample"), "steps")
        for title, made, text in charts
    ]


def _points(design: Design, rows: pd.DataFrame, x: str, y: str) -> list[go.Scatter]:
    over, anywhere = (rows[f"{scope}_overload_mw"] > NOTICEABLE_MW for scope in ("area", "system"))
    names = COLUMNS | {"delivery_cost_eur_per_h": "Delivery cost", "offer_cost_eur_per_h": "Offer cost"}
    hover = f"{names[x]}: %{{x:,.0f}} {'MW' if x.endswith('_mw') else '€/h'}<br>{names[y]}: %{{y:,.0f}} €/h"
    kinds = (
        (rows[~anywhere], "No overload", {"color": colour(design.name)}),
        (rows[anywhere & ~over], "Overload outside the area", {"color": CONGESTED, "symbol": "circle-open"}),
        (rows[over], "Area overloaded", {"color": CONGESTED, "symbol": "x"}),
    )
    return [
        go.Scatter(
            x=some[x],
            y=some[y],
            name=name,
            mode="markers",
            marker=marker | {"size": 8 if len(rows) < 200 else 6, "opacity": 0.75},
            customdata=[[design.name, sample] for sample in some["sample"]],
            hovertemplate=f"Sample %{{customdata[1]}}<br>{hover}<extra></extra>",
        )
        for some, name, marker in kinds
        if len(some)
    ]
