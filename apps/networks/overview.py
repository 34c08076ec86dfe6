"""A stored network drawn: its zones and borders, or its grid with ties and loading."""

from urllib.parse import urlencode

import numpy as np
import pandas as pd

from apps.kit.blocks import Answer, Block, Chart, Listing, Note, Stat, Stats
from apps.kit.network.picture import AT_LIMIT_MW, grid_figure, network_figure
from apps.kit.network.zones import on_the_map
from apps.kit.pages import Page
from apps.kit.wording import number, period_choices
from workers.grid import Grid, natural_order
from workers.grid.day import Day
from workers.grid.findings import findings
from workers.phrases import counted
from workers.tables import Tables, check_tables, in_period, period_order
from workers.tables.inputs import DAY_TABLES
from workers.tables.names import Names
from workers.tables.rows import completed

WHOLE = {"flow_mw": 0, "rating_mw": 0, "loading_pct": 0}


def blocks(page: Page, tables: Tables) -> list[Block]:
    if problems := check_tables(tables):
        first = problems[0]
        return [Note(f"The network is drawn once its tables agree. In {first.file}: {first.message}", "warning")]
    tables = completed(tables)
    views = {"grid": "Nodes and branches", "zones": "Zones and borders"}
    if len(tables["nodes"]) and page.pick("show", "Show", views) == "grid":
        return _grid(page, tables)
    return _zones(page, tables["zones"], tables["borders"])


def _zones(page: Page, zones: pd.DataFrame, borders: pd.DataFrame) -> list[Block]:
    answer = f"{counted(len(zones), 'zone')}, joined by {counted(borders['border'].nunique(), 'border')}."
    if periods := period_order(borders["period"]):
        period = page.pick("period", "Period", period_choices(periods))
        borders = in_period(borders, period)
    grouped = zones["area"].duplicated().any()
    points = on_the_map(zones[["zone", "eic", "x", "y"]])
    points = points.assign(group=zones["area"] if grouped else "", text="Area " + zones["area"] if grouped else "")
    links = pd.DataFrame(
        {
            "name": borders["border"],
            "start": borders["from_zone"],
            "end": borders["to_zone"],
            "dashed": borders["kind"] == "dc",
            "label": [_capacity(row.forward_mw, row.backward_mw) for row in borders.itertuples()],
            "text": [
                f"{number(row.forward_mw, 'MW')} to {row.to_zone}, {number(row.backward_mw, 'MW')} to {row.from_zone}"
                for row in borders.itertuples()
            ],
        }
    )
    caption = "Point at a border for its capacity each way. A dashed border is DC."
    return [Answer(answer), Chart("Zones and borders", network_figure(points, links), caption)]


def _capacity(forward_mw: float, backward_mw: float) -> str:
    return ("" if forward_mw == backward_mw else f"{number(forward_mw)} / ") + number(backward_mw, "MW")


def _grid(page: Page, tables: Tables) -> list[Block]:
    page.names = Names.of(tables)
    periods = period_order(period for table in DAY_TABLES for period in tables[table.name]["period"].unique())
    period = page.pick("period", "Period", period_choices(periods)) if periods else ""
    day = Day(tables)
    if problems := day.problems([period]):
        return [Note(f"The grid cannot be drawn. {problems[0].message}", "warning")]
    snapshot = day.snapshot(period)
    grid = snapshot.grid
    names = natural_order(grid.nodes["zone"])
    zone = page.pick("zone", "Zone", {"": "All zones"} | {name: name for name in names})
    flow_mw = snapshot.base_flow_mw
    start = grid.zone[grid.from_node]
    end = grid.zone[grid.to_node]
    rated = np.isfinite(grid.rating_mw) & (grid.rating_mw > 0)
    branches = grid.branches[["branch", "from_node", "to_node"]].assign(
        from_zone=start,
        to_zone=end,
        flow_mw=flow_mw,
        rating_mw=grid.branches["rating_mw"],
        loading_pct=100 * np.abs(flow_mw) / np.where(rated, grid.rating_mw, np.nan),
    )
    tie = start != end
    overloaded = int((snapshot.base_overload_mw > AT_LIMIT_MW).sum())
    shown = (start == zone) | (end == zone) if zone else np.ones(len(branches), bool)
    by_loading = branches[shown].sort_values("loading_pct", ascending=False)
    ties = by_loading[by_loading["from_zone"] != by_loading["to_zone"]].drop(columns=["from_node", "to_node"])
    state = counted(overloaded, "branch is", "branches are") if overloaded else "No branch is"
    stats = [
        Stat("Nodes", len(grid.nodes)),
        Stat("Branches", len(branches), hint=f"{unrated:,} without a rating" if (unrated := (~rated).sum()) else ""),
        Stat("Tie lines", int(tie.sum()), hint=f"Between {counted(len(names), 'zone')}"),
        Stat("Load", snapshot.load_mw.sum(), "MW"),
        Stat("Highest loading", branches["loading_pct"].max(), "%", tone="bad" if overloaded else "plain", decimals=0),
        Stat("AC islands", len(grid.reference)),
    ]
    caption = "Flows before balancing. Drag to zoom in; point at a node or branch for its figures."
    return [
        Answer(f"{state} overloaded before balancing."),
        Stats(stats),
        *(Note(finding) for finding in findings(snapshot)),
        Chart(
            f"Zone {zone} and its ties" if zone else "The grid",
            grid_figure(grid, flow_mw, zones=[zone] if zone else None),
            caption,
        ),
        Listing(
            "Zones",
            _zone_totals(grid, snapshot.load_mw, branches[tie], names),
            links={"zone": lambda row: _zone_link(row["zone"], period)},
        ),
        Listing("Tie lines", ties, decimals=WHOLE, empty="No branch joins two zones.", half=not page.names),
        Listing(
            "Branches by loading",
            by_loading.drop(columns=["from_zone", "to_zone"]),
            decimals=WHOLE,
            half=not page.names,
        ),
    ]


def _zone_totals(grid: Grid, load_mw: np.ndarray, ties: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    nodes = grid.nodes.assign(load_mw=load_mw)
    totals = nodes.groupby("zone").agg(nodes=("node", "size"), load_mw=("load_mw", "sum")).loc[names].reset_index()
    totals.insert(1, "area", totals["zone"].map(grid.area_of_zone))
    ends = pd.concat([ties.set_index("from_zone")["flow_mw"], -ties.set_index("to_zone")["flow_mw"]]).groupby(level=0)
    return totals.assign(
        tie_lines=totals["zone"].map(ends.size()).fillna(0).astype(int),
        export_mw=totals["zone"].map(ends.sum()).fillna(0.0),
    )


def _zone_link(zone: str, period: str) -> str:
    return "?" + urlencode({"zone": zone} | ({"period": period} if period else {}))
