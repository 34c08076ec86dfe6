"""Clearing runs side by side, and what coupling is worth."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd

from apps.dashboards.clearing.common import PRICE
from apps.dashboards.clearing.overview import zone_totals
from apps.kit.blocks import Answer, Block, Chart, Heading, Listing, Note, Stat, Stats, total_row
from apps.kit.charts import figure, names_across, series_colour
from apps.kit.dashboard import Breakdown, Measures, Sweep
from apps.kit.pages import Page, RunPage
from apps.kit.wording import HALF_CENT, number, periods_text
from workers.clearing import HOURS
from workers.phrases import listed

COUPLING = Sweep(
    "coupling",
    "What is coupling worth?",
    "Runs the scenario coupled, decoupled and without the tolerance band, and compares prices, costs and energy.",
    lambda options, values: {
        "Coupled": {"coupled": True, "tolerance": True},
        "Decoupled": {"coupled": False, "tolerance": True},
        "No tolerance band": {"coupled": True, "tolerance": False},
    },
)
SYMBOLS = ("circle", "diamond", "x-thin", "square", "triangle-up", "cross-thin")
Zones = Mapping[str, pd.DataFrame]  # each run's figures by zone
PAYMENT = "What each TSO pays at its zone's price, less its share of the congestion rent."
NOTABLE_SHARE = 0.01  # of the energy activated upward


def measure(page: Page, runs: Sequence[RunPage]) -> list[Measures]:
    """Unserved need leads too where there is any: a TSO that gets less may well pay less."""
    is_short = any(run.summary["shortfall_mwh"] > 0 for run in runs)
    measures = []
    for run in runs:
        payments = _payments(run)
        lead = [Stat("TSOs’ payment", payments["eur"].sum(), "€", PAYMENT)]
        lead += [Stat("Unserved need", run.summary["shortfall_mwh"], "MWh")] if is_short else []
        measures.append(Measures(lead, partial(_breakdowns, run), periods_text(payments["period"].unique())))
    return measures


def _payments(run: RunPage) -> pd.DataFrame:
    money = run.result("settlement")
    return money.assign(eur=-money[["tso_eur", "congestion_rent_eur"]].sum(axis=1))


def _breakdowns(run: RunPage) -> list[Breakdown]:
    payments = _payments(run)
    taken = run.result("activations")
    flows = run.result("flows")
    by_period, by_zone = (payments.groupby(key)["eur"].sum() for key in ("period", "zone"))
    bids = HOURS * taken.groupby(["bid", "zone", "direction"])["accepted_mw"].sum()
    providers = taken[taken["provider"] != ""].groupby("provider")["profit_eur"].sum()
    borders = HOURS * flows["flow_mw"].abs().groupby(flows["border"]).sum()
    return [
        Breakdown("Payment over time", by_period, "The TSOs’ payment", "€", absent_is_zero=False),
        Breakdown("Payment by zone", by_zone, "Each TSO’s payment", "€"),
        Breakdown("Mean price by zone", zone_totals(run)["mean_price"], "The mean price", PRICE, absent_is_zero=False),
        Breakdown("Bids that moved most", bids, "Energy accepted, over all periods", "MWh", movers=True),
        Breakdown("Borders that moved most", borders, "Energy exchanged, either way", "MWh", movers=True),
        Breakdown("Providers that moved most", providers, "Profit over their bids’ prices", "€", movers=True),
    ]


def _declined_needs(runs: Sequence[RunPage]) -> list[Block]:
    """Dearer bids can lower the payment, as elastic needs then buy less."""
    declined_mwh = {}
    for run in runs:
        served = run.result("served")
        unmet_mwh = HOURS * (served["quantity_mw"] - served["served_mw"]).sum()
        declined_mwh[run.name] = max(unmet_mwh - run.summary["shortfall_mwh"], 0)
    least, most = (choose(declined_mwh, key=declined_mwh.__getitem__) for choose in (min, max))
    is_alike = declined_mwh[most] - declined_mwh[least] < NOTABLE_SHARE * max(runs[0].summary["up_mwh"], 1)
    amounts = [f"{number(declined_mwh[name], 'MWh')} in {name}" for name in (least, most)]
    text = f"Elastic needs buy less when prices are high. They go without {amounts[0]}, and {amounts[1]}."
    return [] if is_alike or any(each.summary.get("failed_periods") for each in runs) else [Note(text)]


def compare(page: Page, runs: Sequence[RunPage]) -> list[Block]:
    zones = {run.name: _figures(run) for run in runs}
    short = [run.name for run in runs if run.summary["shortfall_mwh"] > 0]
    caution = f"Firm need is unserved in {listed(short)}. Costs count it at the price cap; mean prices leave it out."
    free = [
        f"In {run.name}, tolerance bands stand in for {number(mwh, 'MWh')} that nobody produced or consumed."
        for run in runs
        if (mwh := run.summary.get("free_tolerance_mwh"))
    ]
    costs = pd.DataFrame({f"{name} (€)": rows["balancing_cost_eur"] for name, rows in zones.items()})
    table = costs.set_axis([f"run_{k}" for k in range(len(runs))], axis=1)
    verdict = _verdict(runs)
    return [
        *verdict,
        *[Note(caution, "warning")] * bool(short),
        *[Note(" ".join(free), "warning")] * bool(free),
        *_declined_needs(runs),
        *(_coupling_charts(zones) if any(isinstance(block, Stats) for block in verdict) else []),
        Listing(
            "Balancing cost by zone",
            table.reset_index(),
            labels=dict(zip(table, costs, strict=True)),
            total=total_row(table.reset_index(), *table),
            decimals=dict.fromkeys(table, 0),
        ),
    ]


def _coupling_charts(zones: Zones) -> list[Block]:
    """The figures of the paper's case study."""
    return [
        _chart("Mean price", zones, "mean_price", PRICE, "bar"),
        _chart("Balancing cost", zones, "balancing_cost_eur", "€", "bar", PAYMENT),
        _chart("Activated up", zones, "up_mwh", "MWh", "bar", half=True),
        _chart("Activated down", zones, "down_mwh", "MWh", "bar", half=True),
        Heading("Prices of the accepted bids", "A zone has no mark where it accepted no bid in that direction."),
        *(
            _chart(f"{end.capitalize()} accepted {side} price", zones, f"{end}_{side}", PRICE, "scatter", half=True)
            for side in ("up", "down")
            for end in ("highest", "lowest")
        ),
    ]


def _figures(run: RunPage) -> pd.DataFrame:
    zones, taken = zone_totals(run), run.result("activations")
    for side in ("up", "down"):
        prices = taken[(taken["accepted_mw"] > 0) & (taken["direction"] == side)].groupby("zone")["bid_price"]
        zones[f"highest_{side}"], zones[f"lowest_{side}"] = prices.max(), prices.min()
    return zones


def _verdict(runs: Sequence[RunPage]) -> list[Block]:
    """Coupling's worth if the runs are the ones for it; otherwise which is cheapest."""
    cost = {run.name: run.summary["net_cost_eur"] for run in runs}
    by_mode = {(run.options["coupled"], run.options["tolerance"]): run for run in runs}
    coupled, alone, rigid = (by_mode.get(mode) for mode in ((True, True), (False, True), (True, False)))
    if not coupled or not alone or len(by_mode) < len(runs) or not all(_alike(coupled, run) for run in runs):
        cheapest = min(cost, key=cost.__getitem__)
        dearest = max(cost, key=cost.__getitem__)
        if (spread := cost[dearest] - cost[cheapest]) < HALF_CENT:
            return [Answer(f"These runs have the same net cost, {number(cost[cheapest], '€')}.")]
        return [Answer(f"{cheapest} has the lowest net cost, {number(spread, '€')} below that of {dearest}.")]
    saving = cost[alone.name] - cost[coupled.name]
    netted = {
        side: _share_saved(alone.summary[f"{side}_mwh"], coupled.summary[f"{side}_mwh"]) for side in ("up", "down")
    }
    changes = [
        f"{abs(pct):.0f} % {'less' if pct >= 0 else 'more'} {side}" for side, pct in netted.items() if pct == pct
    ]
    text = f"Coupling {_effect(saving)}" + (f", and activates {' and '.join(changes)} energy." if changes else ".")
    if (rescued_mwh := alone.summary["shortfall_mwh"] - coupled.summary["shortfall_mwh"]) > 1e-6:
        text += (
            f" Of that saving, {number(rescued_mwh * alone.options['price_cap'], '€')} is the price cap on "
            f"{number(rescued_mwh, 'MWh')} of need that the zones cannot serve alone."
        )
    stats = [
        Stat("Coupling saves", saving, "€", "Net cost, against closed borders"),
        *(
            Stat(f"Netting saves, {side}", pct, "%", f"Of the {side} energy activated alone", decimals=1)
            for side, pct in netted.items()
        ),
    ]
    if rigid:
        band = cost[rigid.name] - cost[coupled.name]
        text += f" The tolerance band {_effect(band)}."
        stats.append(
            Stat("Tolerance band saves", band, "€", f"{number(coupled.summary['tolerance_mwh'], 'MWh')} of it is used")
        )
    return [Answer(text), Stats(stats)]


def _alike(one: RunPage, other: RunPage) -> bool:
    """But for coupling and the tolerance band, which would otherwise be credited with any other difference."""
    modes = {"coupled": None, "tolerance": None}
    same_tables = (one.input(table.name).equals(other.input(table.name)) for table in one.study.tables)
    return one is other or (one.options | modes == other.options | modes and all(same_tables))


def _share_saved(alone: float, coupled: float) -> float:
    return 100 * (1 - coupled / alone) if alone else np.nan


def _effect(saving_eur: float) -> str:
    if abs(saving_eur) < HALF_CENT:
        return "does not change the net cost"
    return f"{'lowers' if saving_eur > 0 else 'raises'} the net cost by {number(abs(saving_eur), '€')}"


def _chart(title: str, zones: Zones, column: str, unit: str, kind: str, caption: str = "", half: bool = False) -> Chart:
    names, traces = sorted({zone for rows in zones.values() for zone in rows.index}), []
    for k, (name, rows) in enumerate(zones.items()):
        trace = {"type": kind, "name": name, "x": names, "y": rows[column].reindex(names).to_numpy()}
        trace |= {"marker": {"color": series_colour(k)}, "hovertemplate": f"%{{y:,.2~f}} {unit}"}
        if kind == "scatter":
            symbol = SYMBOLS[k % len(SYMBOLS)]
            outline = {"color": series_colour(k), "width": 2 * symbol.endswith("thin")}
            trace |= {
                "mode": "markers",
                "marker": trace["marker"] | {"symbol": symbol, "size": 7 if half else 9, "line": outline},
            }
        traces.append(trace)
    label = {PRICE: "Price", "€": "Cost", "MWh": "Energy"}[unit]
    chart = figure(
        "", f"{label} ({unit})", *traces, hovermode="x unified", scattermode="group", **names_across(len(names))
    )
    return Chart(title, chart, caption, half)
