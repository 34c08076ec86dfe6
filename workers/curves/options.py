"""The options of offer curves, and the checks of them. The design comparison shares both."""

import re
from dataclasses import replace
from typing import Any

import pandas as pd

from workers.curves.book import default_area
from workers.curves.platform_bids import PRICE_LIMIT
from workers.grid import Grid, Snapshot
from workers.grid.bids import BID_PERIOD, chosen_period, chosen_periods, period_problems
from workers.grid.day import Day
from workers.grid.security import EMERGENCY_FACTOR, EXISTING_OVERLOADS, MIN_ROOM, SECURITY
from workers.phrases import counted, listed
from workers.study import ALGORITHM, Inputs
from workers.tables.options import OPTIONS_FILE
from workers.tables.problems import Problem, row_problems
from workers.tables.schema import Field, Tables

AREA = Field(
    "area",
    "text",
    "The control area whose offers are built. Blank: the area with most bids among those with a sound grid.",
    refers="zones.area",
)
METHOD = Field(
    "method",
    "choice",
    "The merit order ignores the grid; the residual supply function (RSF) sends the export to one hub; "
    "the worst case lets it take any path over the tie lines.",
    default="rsf",
    choices=("merit_order", "rsf", "worst_case"),
)
COORDINATION = Field(
    "coordination",
    "choice",
    "Tight lets the area's other zones redispatch at an unchanged net position; loose freezes them. "
    "Blank: tight for the RSF, loose for the worst case.",
    choices=("tight", "loose"),
)
HUB = Field(
    "hub",
    "text",
    "The node outside the area that absorbs the RSF's export. Blank: the largest load there.",
    refers="nodes.node",
)
DOMAIN = Field(
    "domain",
    "number",
    "In the worst case, each tie line's flow may change by this share of its rating, either way.",
    default=0.1,
    minimum=0,
    maximum=100,
)
BREAKPOINTS = Field(
    "breakpoints",
    "integer",
    "Sample the RSF at this many evenly spaced exports. Blank: exact, or 1,001 with the literal algorithm.",
    minimum=2,
    maximum=100_001,
)
SAMPLE = Field(
    "sample",
    "text",
    "An imbalance sample that is known in advance: a forecast of the area's imbalances. Blank: none.",
    refers="imbalances.sample",
)
TIME_LIMIT = Field(
    "time_limit_s",
    "number",
    "Solver time for an area's worst case, summed over workers. What cannot be enumerated in it gets bounds.",
    default=300.0,
    minimum=1,
    maximum=604_800,
)
FIT_DOMAIN = Field(
    "fit_domain",
    "flag",
    "Give each worst case the largest domain, up to `domain`, at which zero export is manageable.",
    default=False,
    recommended=True,
)
PERIODS = replace(
    BID_PERIOD,
    help="The period to study, or “all” for each that the bids or schedules name. Blank: the earliest.",
    recommended="all",
)
SENDER = Field(
    "sender_eic",
    "text",
    "The EIC code of the TSO that sends the bid document. A workspace remembers it.",
    label="Sender's EIC code",
    rare=True,
    remembered=True,
)
RECEIVER = replace(
    SENDER, name="receiver_eic", help="The same of the platform that receives it.", label="Receiver's EIC code"
)
DOCUMENT_PRICE_LIMIT = Field(
    "price_limit",
    "number",
    "Steps with a price beyond this, either way, are left out of the bid document.",
    default=PRICE_LIMIT,
    unit="€/MWh",
    minimum=0,
    maximum=PRICE_LIMIT,
    rare=True,
)
OPTIONS = (
    AREA,
    METHOD,
    PERIODS,
    SECURITY,
    MIN_ROOM,
    EXISTING_OVERLOADS,
    HUB,
    DOMAIN,
    FIT_DOMAIN,
    EMERGENCY_FACTOR,
    *(replace(option, rare=True) for option in (COORDINATION, BREAKPOINTS, SAMPLE, TIME_LIMIT, ALGORITHM)),
    SENDER,
    RECEIVER,
    DOCUMENT_PRICE_LIMIT,
)
UNITS_LISTED = 30


def check(inputs: Inputs) -> list[Problem]:
    options = inputs.options
    if problems := day_problems(inputs):
        return problems
    area = studied_area(Day(inputs.tables), options)
    return area_problems(inputs, area, options["method"] != "merit_order") + party_problems(options)


def day_problems(inputs: Inputs) -> list[Problem]:
    """Those of the periods asked for, and of their schedules and planned outages."""
    tables = inputs.tables
    problems = period_problems(tables, inputs.options, several=True)
    return problems or Day(tables).problems(chosen_periods(tables, inputs.options))


def party_problems(options: dict[str, Any]) -> list[Problem]:
    """Those of the sender's and the receiver's code."""
    message = "{!r} is not an EIC code, which has 16 capitals, digits or hyphens, as in 10X1001A1001A450."
    return [
        Problem(message.format(code), OPTIONS_FILE, column=option.name)
        for option in (SENDER, RECEIVER)
        if (code := options[option.name]) and not re.fullmatch(r"[A-Z0-9-]{16}", code)
    ]


def area_name(grid: Grid | Snapshot, options: dict[str, Any]) -> str:
    tables = (grid.grid if isinstance(grid, Snapshot) else grid).tables
    return options[AREA.name] or default_area(grid, chosen_period(tables, options))


def studied_area(day: Day, options: dict[str, Any]) -> str:
    """One for all periods: by default that of the first which has bids."""
    if options[AREA.name]:
        return options[AREA.name]
    periods = chosen_periods(day.grid.tables, options)
    with_bids = set(day.grid.tables["bids"]["period"].unique())
    return default_area(day.snapshot(next((period for period in periods if period in with_bids), periods[0])))


def unplaced_units(tables: Tables, area: str) -> pd.Series:
    """The unit of each bid that has no node and may lie in the area: its zone does, or is none of the grid's."""
    zones = tables["zones"]
    bids = tables["bids"]
    elsewhere = zones["zone"][(zones["area"] != area) & zones["zone"].isin(tables["nodes"]["zone"])]
    return bids["unit"][(bids["node"] == "") & (bids["unit"] != "") & ~bids["zone"].isin(elsewhere)]


def check_area(inputs: Inputs, area: str, needs_nodes: bool = True) -> list[Problem]:
    """What stops curves of this area: no nodes, a hub inside it, bids without a node, bounds on the wrong branch."""
    return period_problems(inputs.tables, inputs.options) + area_problems(inputs, area, needs_nodes)


def area_problems(inputs: Inputs, area: str, needs_nodes: bool) -> list[Problem]:
    """Those of `check_area` that do not depend on the period."""
    zones, nodes, bids, branches = (inputs.tables[name] for name in ("zones", "nodes", "bids", "branches"))
    own_zones = zones["zone"][zones["area"] == area]
    own_nodes = nodes["node"][nodes["zone"].isin(own_zones)]
    hub = inputs.options.get(HUB.name)
    problems = []
    if own_nodes.empty:
        problems.append(Problem(f"No node lies in area {area}.", OPTIONS_FILE, column=AREA.name))
    if hub in set(own_nodes) and len(own_nodes) < len(nodes):
        message = f"Node {hub} lies inside area {area}. Choose a hub outside it, or leave it blank."
        problems.append(Problem(message, OPTIONS_FILE, column=HUB.name))
    if needs_nodes:
        unplaced = bids["zone"].isin(own_zones) & (bids["node"] == "") & (bids["unit"] == "")
        problems += row_problems("bids", bids, unplaced, "node", f"A bid in area {area} needs its node.")
        units = unplaced_units(inputs.tables, area)
        if len(units) and not bids["node"].isin(own_nodes).any():
            message = (
                f"Each bid in area {area} needs its node, and none has one. In this table, give the node of "
                f"{counted(units.nunique(), 'unit')}: {listed(units.unique(), UNITS_LISTED)}."
            )
            problems.append(Problem(message, "resources"))
    if (bounds := inputs.tables.get("tie_bounds")) is not None:
        zone_of = nodes.set_index("node")["zone"]
        inner = branches["branch"][branches["from_node"].map(zone_of) == branches["to_node"].map(zone_of)]
        message = "Both ends of this branch lie in one zone, so it is not a tie line."
        problems += row_problems("tie_bounds", bounds, bounds["branch"].isin(inner), "branch", message)
    return problems
