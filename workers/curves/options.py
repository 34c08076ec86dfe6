"""The options of offer curves, and the checks of them. The design comparison shares both."""

from typing import Any

from workers.curves.book import default_area
from workers.grid import Grid, Snapshot
from workers.grid.bids import BID_PERIOD, period_problems
from workers.study import ALGORITHM, Inputs
from workers.tables.options import OPTIONS_FILE
from workers.tables.problems import Problem, row_problems
from workers.tables.schema import Field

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
    "An imbalance sample that the RSF knows in advance (clairvoyant). Blank: none.",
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
OPTIONS = (AREA, METHOD, COORDINATION, HUB, DOMAIN, BREAKPOINTS, SAMPLE, BID_PERIOD, TIME_LIMIT, ALGORITHM)


def check(inputs: Inputs) -> list[Problem]:
    return check_area(inputs, area_name(Grid(inputs.tables), inputs.options), inputs.options["method"] != "merit_order")


def area_name(grid: Grid | Snapshot, options: dict[str, Any]) -> str:
    return options[AREA.name] or default_area(grid, options[BID_PERIOD.name])


def check_area(inputs: Inputs, area: str, needs_nodes: bool = True) -> list[Problem]:
    """What stops curves of this area: no nodes, a hub inside it, bids without a node, bounds on the wrong branch."""
    zones, nodes, bids, branches = (inputs.tables[name] for name in ("zones", "nodes", "bids", "branches"))
    own_zones = zones["zone"][zones["area"] == area]
    own_nodes = nodes["node"][nodes["zone"].isin(own_zones)]
    hub, problems = inputs.options.get(HUB.name), period_problems(inputs.tables, inputs.options)
    if own_nodes.empty:
        problems.append(Problem(f"No node lies in area {area}.", OPTIONS_FILE, column=AREA.name))
    if hub in set(own_nodes) and len(own_nodes) < len(nodes):
        message = f"Node {hub} lies inside area {area}. Choose a hub outside it, or leave it blank."
        problems.append(Problem(message, OPTIONS_FILE, column=HUB.name))
    if needs_nodes:
        unplaced = bids["zone"].isin(own_zones) & (bids["node"] == "")
        problems += row_problems("bids", bids, unplaced, "node", f"A bid in area {area} needs its node.")
    if (bounds := inputs.tables.get("tie_bounds")) is not None:
        zone_of = nodes.set_index("node")["zone"]
        inner = branches["branch"][branches["from_node"].map(zone_of) == branches["to_node"].map(zone_of)]
        message = "Both ends of this branch lie in one zone, so it is not a tie line."
        problems += row_problems("tie_bounds", bounds, bounds["branch"].isin(inner), "branch", message)
    return problems
