"""The offers that follow from a curve, as a chart and as tables."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from apps.dashboards.curves import figures
from apps.dashboards.curves.common import pick_zone
from apps.dashboards.curves.document import document_links
from apps.dashboards.curves.periods import pick_period
from apps.dashboards.periods import dated
from apps.kit.blocks import Answer, Block, Chart, Link, Links, Listing, Note
from apps.kit.charts import DOWN, UP, figure, translucent
from apps.kit.pages import RunPage
from apps.kit.wording import HALF_CENT, number
from workers.curves import DOCUMENT_PRICE_LIMIT, OFFERS
from workers.phrases import counted


def offers_view(day: RunPage) -> list[Block]:
    run = pick_period(day)
    zone = pick_zone(run)
    name = zone["zone"]
    steps = run.rows("offers", zone=name)
    if steps.empty:
        return [
            Answer(dated(run, f"Zone {name} has no offer.")),
            Links([Link("See why", run.link("curve", zone=name))]),
        ]
    sides = {direction: steps[steps["direction"] == direction] for direction in ("up", "down")}
    offered = [
        f"{number(rows['quantity_mw'].sum(), 'MW')} {direction} in {counted(len(rows), 'step')}"
        for direction, rows in sides.items()
        if len(rows)
    ]
    fixed = zone["fixed_cost_eur_per_h"]
    text = dated(run, f"Zone {name} offers {' and '.join(offered)}")
    blocks: list[Block] = [
        Answer(text + (f", after a fixed cost of {number(fixed, '€/h')}." if fixed >= HALF_CENT else ".")),
        Links(document_links(day)),
    ]
    caveats = ["The bid document has whole MW: what is left of a step joins the next, at the dearer price."]
    caveats += ["It has no place for the fixed cost."] if fixed >= HALF_CENT else []
    if not zone["convex"]:
        caveats.append(
            "This curve is not convex, but a platform takes bids in order of price. So in the bid document, a step "
            "that would be taken out of turn gets the price of the one before it."
        )
    if steps["price"].abs().max() > (price_limit := run.options[DOCUMENT_PRICE_LIMIT.name]):
        caveats.append(f"Steps beyond ±{number(price_limit, '€/MWh')} are left out of the bid document.")
    blocks.append(Note(" ".join(caveats)))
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
