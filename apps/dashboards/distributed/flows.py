"""What the chosen exchanges do to the zones and to the whole grid."""

from typing import Any

import pandas as pd
import plotly.graph_objects as go

from apps.dashboards.distributed.common import opening, picked_sample, rate
from apps.kit.blocks import Answer, Block, Chart, Listing, Stat, Stats
from apps.kit.network.picture import AT_LIMIT_MW, grid_figure
from apps.kit.network.zones import LIMIT_LABELS, zone_figure
from apps.kit.pages import RunPage
from apps.kit.wording import HALF_CENT, number
from workers.distributed import BRANCH_FLOWS, ZONE_COSTS, System
from workers.phrases import counted, listed


def flows_view(run: RunPage) -> list[Block]:
    """A sample's exchanges, and their full power flow."""
    sample = picked_sample(run)
    if pd.isna(sample.cost_eur_per_h):
        return [Answer(f"Sample {sample.sample} is not balanced, so it has no flows. {sample.note}")]
    system = System(run.inputs)
    grid = system.grid
    branches = run.rows("branch_flows", sample=sample.sample)
    zones = run.rows("zone_costs", sample=sample.sample)
    flow_mw = branches["flow_mw"].to_numpy()
    limits = system.snapshot.limits
    overloads = pd.Series(limits.overload_mw(flow_mw), limits.labels)
    overloaded = overloads[overloads > AT_LIMIT_MW].sort_values(ascending=False).index.tolist()
    borders = system.border_rows[["border", "from_zone", "to_zone", "kind"]].merge(
        run.rows("exchanges", sample=sample.sample)
    )
    borders = borders.assign(lowest_mw=system.borders.lower_mw + 0.0, highest_mw=system.borders.upper_mw)
    bids = system.bids[["bid", "zone", "node", "direction", "price"]].merge(run.rows("dispatch", sample=sample.sample))
    signed_mw = bids["accepted_mw"].where(bids["direction"] == "up", -bids["accepted_mw"])
    change_mw = signed_mw.groupby(bids["node"]).sum().reindex(grid.node_names, fill_value=0).to_numpy()
    picture = grid_figure(grid, flow_mw, change_mw=change_mw, congested=overloaded, congested_name="Overloaded")
    return [
        Answer(_answer(run, sample, overloaded)),
        Stats(
            [
                Stat("Cost", sample.cost_eur_per_h, "€/h"),
                Stat("Nodal optimum", sample.nodal_cost_eur_per_h, "€/h", "The whole grid, with no border limits"),
                Stat("Gap to the nodal optimum", sample.nodal_gap_eur_per_h, "€/h"),
                Stat("Overload", sample.overload_mw, "MW", "Summed over the grid", "bad" if overloaded else "good"),
            ]
        ),
        Chart("Exchanges between the zones", _zone_figure(system, zones, borders), "Under each zone, its cost."),
        Chart("Full power flow", picture, "Triangles are activations. No zone sees the loop flows that this includes."),
        Listing("Zones", zones.drop(columns="sample"), ZONE_COSTS, half=True),
        Listing(
            "Exchanges",
            borders[["border", "flow_mw", *LIMIT_LABELS]],
            labels=LIMIT_LABELS,
            half=True,
            empty="There are no borders.",
        ),
        Listing(
            "Branches", _loading(system, branches), BRANCH_FLOWS, "Most loaded first.", decimals={"loading_pct": 1}
        ),
        Listing("Activated bids", bids.drop(columns="sample"), empty="No bid is activated."),
    ]


def _answer(run: RunPage, sample: Any, overloaded: list[str]) -> str:
    text = f"{opening(run, sample)} full power flow keeps every limit."
    if overloaded:
        which = listed(overloaded, 3) if len(overloaded) <= 3 else counted(len(overloaded), "limit")
        total = number(sample.overload_mw, "MW") + (" in all" if len(overloaded) > 1 else "")
        text = f"{opening(run, sample)} full power flow overloads {which} by {total}."
    gap = sample.nodal_gap_eur_per_h
    if pd.isna(gap):
        return f"{text} No dispatch of the whole grid keeps every limit, so there is no nodal optimum to compare with."
    if abs(gap) < 2 * HALF_CENT:
        return f"{text} The cost equals the nodal optimum."
    if gap > 0:
        return f"{text} The cost is {rate(gap)} above the nodal optimum."
    return f"{text} The cost is {rate(-gap)} below the nodal optimum, which pays to avoid that."


def _zone_figure(system: System, zones: pd.DataFrame, borders: pd.DataFrame) -> go.Figure:
    points = zones.merge(system.grid.tables["zones"][["zone", "eic", "x", "y"]]).assign(
        group=zones["zone"],
        label=zones["cost_eur_per_h"].map(rate),
        text=[f"Imbalance {number(mw, 'MW')}" for mw in zones["imbalance_mw"]],
    )
    return zone_figure(points, borders)


def _loading(system: System, branches: pd.DataFrame) -> pd.DataFrame:
    table = system.grid.branches[["branch", "from_node", "to_node", "rating_mw"]].merge(branches)
    table["loading_pct"] = 100 * table["flow_mw"].abs() / table["rating_mw"].where(table["rating_mw"] > 0)
    columns = ["branch", "from_node", "to_node", "flow_mw", "rating_mw", "loading_pct", "overload_mw"]
    return table[columns].sort_values("loading_pct", ascending=False, kind="stable")
