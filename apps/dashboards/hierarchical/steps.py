"""One sample of one design, from the offers to the settlement."""

import pandas as pd

from apps.dashboards.hierarchical import step_charts as charts
from apps.dashboards.hierarchical.common import decimals, labels_of, pick_design
from apps.dashboards.hierarchical.money import lost_listing, settlement_listing
from apps.dashboards.hierarchical.periods import pick_period
from apps.dashboards.hierarchical.walk import Walk
from apps.dashboards.periods import dated
from apps.kit.blocks import Answer, Block, Chart, Heading, Link, Links, Listing, Note, Stat, Stats
from apps.kit.pages import RunPage
from apps.kit.wording import number
from workers.hierarchical import NOTICEABLE_MW, Design
from workers.phrases import listed

MOST_LISTED_SAMPLES = 500
MOST_OFFER_CHARTS = 6
MOST_NAMED_LIMITS = 8
SMALL_GRID = 15  # nodes; its charts need only half the page


def steps_view(run: RunPage) -> list[Block]:
    run = pick_period(run)
    design = pick_design(run, run.summary["designs"])
    rows = run.rows("samples", design=design.name).set_index("sample")
    sample = _pick_sample(run, rows.index)
    if sample not in rows.index:
        return [Answer(f"There is no sample {sample!r}. They run from {rows.index[0]} to {rows.index[-1]}.")]
    row = rows.loc[sample]
    if pd.isna(row["system_cost_eur_per_h"]):
        return [Answer(f"“{design.label}” has no outcome in sample {sample}."), Note(row["note"], "warning")]
    walk = Walk(run, design, sample)
    blocks: list[Block] = [Answer(dated(run, _answer(walk, row))), Stats(_stats(design, row)), *_other_designs(walk)]
    if row["note"]:
        blocks.append(Note(row["note"], "warning"))
    sections = [
        found for step in (_offers, _exchanges, _activations, _loading, _prices, _settlement) if (found := step(walk))
    ]
    for position, (title, caption, content) in enumerate(sections, 1):
        blocks += [Heading(f"{position}. {title}", caption), *content]
    return blocks


def _pick_sample(run: RunPage, names: pd.Index) -> str:
    """At first, the sample in which the designs overload the area most, as it shows best how they differ."""
    telling = run.result("samples").groupby("sample", sort=False)["area_overload_mw"].sum().idxmax()
    if len(names) > MOST_LISTED_SAMPLES:
        return run.ask("sample", "Sample", telling) or telling
    return run.pick("sample", "Sample", names, telling)


def _answer(walk: Walk, row: pd.Series) -> str:
    imbalance_mw, export_mw = walk.zones["imbalance_mw"].sum(), row["area_export_mw"]
    action = f"activates {number(abs(export_mw), 'MW', 1)} {'up' if export_mw > 0 else 'down'} on balance"
    over = walk.overloads
    state = f"{number(abs(imbalance_mw), 'MW', 1)} {'long' if imbalance_mw > 0 else 'short'}"
    ending = "nothing is overloaded"
    if len(over):
        outside = ", outside the area" if row["area_overload_mw"] <= NOTICEABLE_MW else ""
        ending = f"{listed(over['limit'], 3)} {'is' if len(over) == 1 else 'are'} overloaded by "
        ending += number(over["overload_mw"].sum(), "MW", 1) + (" in all" if len(over) > 1 else "") + outside
    short = f" {number(row['shortfall_mw'], 'MW', 1)} stay unbalanced." * bool(row["shortfall_mw"] > NOTICEABLE_MW)
    return (
        f"In sample {walk.sample} the system is {state if abs(imbalance_mw) >= 0.05 else 'in balance'}. "
        f"Under “{walk.design.label}”, {walk.area.name} "
        f"{action if abs(export_mw) > NOTICEABLE_MW else 'keeps its net position'}, and {ending}.{short}"
    )


def _stats(design: Design, row: pd.Series) -> list[Stat]:
    extra, overload = row["extra_cost_eur_per_h"], row["area_overload_mw"]
    beside = (
        f"{number(abs(extra), '€/h', 0)} {'above' if extra > 0 else 'below'} the optimum" if abs(extra) > 0.5 else ""
    )
    whole = f"{number(row['system_overload_mw'], 'MW', 1)} on the whole grid"
    stats = [
        Stat("System cost", row["system_cost_eur_per_h"], "€/h", beside, decimals=0),
        Stat("Area overload", overload, "MW", whole, "bad" if overload > NOTICEABLE_MW else "good", 1),
        Stat("Offer cost", row["offer_cost_eur_per_h"], "€/h", "As the platform saw it", decimals=0),
        Stat("Delivery cost", row["delivery_cost_eur_per_h"], "€/h", "Within the area's limits", decimals=0),
    ]
    if row["offer_loss_eur_per_h"] > 0.5:
        label = "Loss on the curves" if design.offers_curves else "Loss on replacing bids"
        stats.append(Stat(label, row["offer_loss_eur_per_h"], "€/h", "At the platform's prices", "warning", 0))
    if row["shortfall_mw"] > NOTICEABLE_MW:
        stats.append(Stat("Shortfall", row["shortfall_mw"], "MW", "Left unbalanced", "bad", 1))
    return [stat for stat in stats if not pd.isna(stat.value)]


Section = tuple[str, str, list[Block]] | None


def _offers(walk: Walk) -> Section:
    if not walk.design.uses_platform:
        return None
    zones = walk.area.zones
    if len(zones) > MOST_OFFER_CHARTS:
        zones = [walk.run.pick("zone", "Offers of zone", zones)]
    content: list[Block] = [
        Chart(f"Zone {zone}", charts.offer_figure(walk, zone), charts.offer_caption(walk, zone), half=len(zones) > 1)
        for zone in zones
    ]
    if walk.design.method == "bid_filtering":
        withheld = walk.run.result("filtered_bids").merge(walk.setting.bids, on="bid")
        withheld = withheld[["bid", "node", "direction", "price", "quantity_mw", "limit"]]
        content.append(
            Listing("Bids withheld", withheld, labels={"limit": "Would overload"}, empty="No bid is withheld.")
        )
    return "The area offers", walk.design.help, content


def _exchanges(walk: Walk) -> Section:
    zones = walk.zones.reset_index().drop(columns="cleared_mw").dropna(axis="columns", how="all")
    if not (walk.zones["undelivered_mw"].abs() > NOTICEABLE_MW).any():
        zones = zones.drop(columns="undelivered_mw", errors="ignore")
    table = Listing(
        "Zones",
        zones,
        labels={"position_mw": "Net activation"},
        decimals=decimals(zones),
        half=walk.design.method != "opf",
    )
    if walk.design.method == "opf":
        return "One market clears the whole grid", walk.design.help, [table]
    chart = Chart(
        "Prices and exchanges" if walk.design.uses_platform else "Exchanges",
        charts.exchange_figure(walk),
        f"Hollow zones lie outside {walk.area.name}.",
        half=True,
    )
    if walk.design.uses_platform:
        caption = "It sees zones and border limits, but no branch."
        if walk.design.method == "hybrid":
            caption = "It sees the border limits, every bid's node and the area's limits."
        elif walk.design.scales_borders:
            caption += f" Those of the area are cut to {100 * walk.border_factor:.3g} %."
        return "The platform clears", caption, [chart, table]
    return "The master picks the exchanges", walk.design.help, [chart, table]


def _activations(walk: Walk) -> Section:
    caption = "The bids that the design's own optimum selects."
    if walk.design.method == "bid_blocking":
        caption = "The accepted bids, unless they overload the area. Others of the same zone then take their place."
    elif walk.design.offers_bids:
        caption = "Exactly the bids that the platform accepted, wherever they lie."
    elif walk.design.offers_curves:
        caption = "The cheapest bids that deliver each zone's position within the area's limits."
    bids = walk.activations[["bid", "zone", "node", "direction", "price", "quantity_mw", "accepted_mw"]]
    content: list[Block] = [
        Listing("Activated bids, the area's first", bids, empty="No bid is activated.", decimals={"accepted_mw": 2})
    ]
    if walk.design.method == "bid_blocking":
        replaced = walk.rows("replaced_bids").merge(walk.setting.bids[["bid", "node", "direction", "price"]], on="bid")
        replaced = replaced[["bid", "node", "direction", "price", "cleared_mw", "accepted_mw"]]
        labels = {"accepted_mw": "Activated"}
        content.insert(0, Listing("Blocked and replacing bids", replaced, labels=labels, empty="No bid is blocked."))
    if (made := charts.activation_figure(walk)) is not None:
        content.insert(0, Chart(f"Net activation by node in {walk.area.name}", made))
    return "Bids are activated", caption, content


def _loading(walk: Walk) -> Section:
    picture = "Triangles mark activations. Red branches are overloaded."
    loading = charts.loading_figure(walk)
    half = loading is not None and len(walk.grid.nodes) <= SMALL_GRID
    content: list[Block] = [Chart("Flows on the grid", charts.flow_figure(walk), picture, half)]
    if walk.reached_limits:
        limits = listed(walk.reached_limits, MOST_NAMED_LIMITS)
        content.insert(0, Note(f"In {walk.area.name}, no room is left on {limits}."))
    if loading is not None:
        intact = "Loadings are those of the intact grid." * bool(walk.setting.snapshot.security.area)
        content.append(Chart("The most loaded branches", loading.update_layout(height=360), intact, half))
    if len(over := walk.overloads) and "own_mw" in over:
        frame = over[["limit", "overload_mw", "own_mw", "through_mw"]]
        labels = {"own_mw": "Caused by the area", "through_mw": "Flowed through"}
        content.append(Listing("Overloads", frame, labels=labels, decimals=decimals(frame, 2)))
    return "Power flows", "A DC power flow of the imbalances and all activations, on top of the schedule.", content


def _prices(walk: Walk) -> Section:
    if walk.node_prices.empty:
        return None
    caption = "The prices nearest to the platform's at which every provider wants to do as instructed."
    if walk.design.offers_bids or not walk.design.uses_platform:
        caption = "Each bid is paid its zone's price." if walk.design.offers_bids else "The cost of one more MW there."
    half = len(walk.area.nodes) <= SMALL_GRID
    content: list[Block] = [
        Chart(f"Node prices in {walk.area.name}", charts.price_figure(walk), half=half),
        lost_listing("Lost opportunity costs", walk.rows("lost_opportunity"), half),
    ]
    return "Nodes are priced", caption, content


def _settlement(walk: Walk) -> Section:
    if (ledger := walk.rows("settlement")).empty:
        return None
    nodal = walk.design.method == "opf" or (not walk.design.offers_bids and walk.run.options["pricing"] == "nodal")
    prices = "node prices" if nodal else "the platform's prices"
    caption = f"For {number(60 * walk.run.options['hours'], 'minutes')}, with providers and imbalances at {prices}."
    if walk.design.method == "bid_blocking":
        caption += " A replacing bid gets at least its own price."
    return "Everyone is settled", caption, [settlement_listing("Settlement", ledger)]


def _other_designs(walk: Walk) -> list[Block]:
    run, labels = walk.run, labels_of(walk.run)
    links = [
        Link(f"This sample under “{labels[name]}”", run.link("steps", design=name, sample=walk.sample))
        for name in ("merit_order", "tight", "hybrid", "opf")
        if name != walk.design.name and name in labels
    ]
    return [Links(links)] if links else []
