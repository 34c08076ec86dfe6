"""The offers that follow from a curve, as a table and as a bid document."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from apps.dashboards.curves import figures
from apps.dashboards.curves.common import pick_zone
from apps.kit.blocks import Answer, Block, Chart, Link, Links, Listing, Note
from apps.kit.charts import DOWN, UP, figure, translucent
from apps.kit.dashboard import Export, File
from apps.kit.pages import RunPage
from apps.kit.wording import HALF_CENT, number
from workers.curves import OFFERS, PRICE_LIMIT, bids_for_platform
from workers.errors import StudyError
from workers.phrases import counted
from workers.tables import bid_document

PRICES = {"ordered": "Adjusted to keep the steps in order", "computed": "As computed, in any order"}


def has_offers(run: RunPage) -> bool:
    return any(zone["up_mw"] + zone["down_mw"] for zone in run.summary["zones"])


def offers_view(run: RunPage) -> list[Block]:
    zone = pick_zone(run)
    name = zone["zone"]
    steps = run.rows("offers", zone=name)
    if steps.empty:
        return [Answer(f"Zone {name} has no offer."), Links([Link("See why", run.link("curve", zone=name))])]
    sides = {direction: steps[steps["direction"] == direction] for direction in ("up", "down")}
    offered = [
        f"{number(rows['quantity_mw'].sum(), 'MW')} {direction} in {counted(len(rows), 'step')}"
        for direction, rows in sides.items()
        if len(rows)
    ]
    fixed = zone["fixed_cost_eur_per_h"]
    text = f"Zone {name} offers {' and '.join(offered)}"
    blocks: list[Block] = [
        Answer(text + (f", after a fixed cost of {number(fixed, '€/h')}." if fixed >= HALF_CENT else ".")),
        Links([Link("Download as a bid document (IEC 62325)", run.export_link(BID_DOCUMENT.slug, zone=name))]),
    ]
    caveats = ["A bid document has no place for the fixed cost."] if fixed >= HALF_CENT else []
    if not zone["convex"]:
        caveats.append(
            "This curve is not convex, but a platform takes bids in order of price. So in the bid document, a step "
            "that would be taken out of turn gets the price of the one before it."
        )
    if steps["price"].abs().max() > PRICE_LIMIT:
        caveats.append(f"Steps beyond ±{number(PRICE_LIMIT, '€/MWh')} are left out of the bid document.")
    blocks += [Note(" ".join(caveats))] if caveats else []
    blocks.append(figures.framed(Chart("Steps from zero", _staircase(sides))))
    for direction, rows in sides.items():
        table = rows[["step", "price", "quantity_mw"]].assign(total_mw=rows["quantity_mw"].cumsum())
        caption = f"The zone {'is paid' if direction == 'up' else 'pays'} the price. Each step needs those before it."
        blocks.append(Listing(f"{direction.capitalize()} offers", table, OFFERS, caption, half=True))
    return blocks


def _staircase(sides: dict[str, pd.DataFrame]) -> go.Figure:
    chart = figure(figures.EXPORT, "Price (€/MWh)", showlegend=True, hovermode="closest")
    for direction, way, colour in (("up", 1, UP), ("down", -1, DOWN)):
        rows = sides[direction]
        reached = way * np.append(0, rows["quantity_mw"].cumsum())
        chart.add_scatter(
            x=np.repeat(reached, 2)[1:-1],
            y=np.repeat(rows["price"].to_numpy(), 2),
            name=direction.capitalize(),
            mode="lines",
            line={"color": colour, "width": 2},
            fill="tozeroy",
            fillcolor=translucent(colour, 0.12),
            hovertemplate="%{y:,.2f} €/MWh at %{x:,.2f} MW<extra></extra>",
        )
    return chart


def _bid_document(run: RunPage) -> File:
    offers = run.result("offers")
    zone = run.pick("zone", "Zone", {"": "Every zone"} | {name: name for name in offers["zone"].unique()})
    keep_order = run.pick("prices", "Prices", PRICES) == "ordered"
    bids = bids_for_platform(offers[offers["zone"] == zone] if zone else offers, keep_order, run.summary["period"])
    if bids.empty:
        raise StudyError("No zone has an offer, so there are no bids to write.")
    return File("bids.xml", bid_document(bids, run.input("zones")), "application/xml")


BID_DOCUMENT = Export("bid-document", "Offers as a bid document (IEC 62325)", _bid_document)
