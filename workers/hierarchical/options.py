"""The options of the design comparison, and the problems that only it has with its inputs."""

from dataclasses import replace

from workers.curves.options import AREA, BREAKPOINTS, COORDINATION, DOMAIN, HUB, TIME_LIMIT, area_name, check_area
from workers.grid import Grid
from workers.grid.bids import BID_PERIOD, chosen_period, standing_bids
from workers.hierarchical.designs import DESIGNS, chosen_designs
from workers.hierarchical.sampling import DEFAULT_SAMPLES, drawn_count
from workers.study import ALGORITHM, Inputs
from workers.tables.options import OPTIONS_FILE
from workers.tables.problems import Problem, row_problems
from workers.tables.schema import Field

MOST_FLOWS = 20_000_000  # rows of `branch_flows`; about a gigabyte in memory
MOST_DOMAINS = 12

SAMPLES = Field(
    "samples",
    "integer",
    f"Draw this many imbalance samples. Blank: use the imbalances table, or draw {DEFAULT_SAMPLES} if there is none.",
    minimum=1,
    maximum=100_000,
)
SEED = Field("seed", "integer", "The same seed draws the same samples.", default=1, minimum=0, maximum=2**32)
COVERAGE = Field(
    "coverage",
    "number",
    "The share of samples whose tie-flow changes the suggested tie bounds hold.",
    default=0.9,
    minimum=0.01,
    maximum=1,
)
OPTIONS = (
    AREA,
    Field(
        "designs",
        "choice",
        "The designs to compare. A tight curve lets the area's other zones redispatch and a loose one does not; "
        "a clairvoyant one knows each sample's imbalances. Bid filtering withholds the bids that would overload.",
        default=tuple(DESIGNS),
        choices=tuple(DESIGNS),
        many=True,
    ),
    SAMPLES,
    SEED,
    Field(
        "spread",
        "number",
        "Standard deviation of a drawn imbalance, as a share of the node's load: 0.05 is 5 %.",
        default=0.05,
        minimum=0,
        maximum=1,
    ),
    Field("area_imbalances", "flag", "Whether imbalances occur inside the area too.", default=True),
    HUB,
    BREAKPOINTS,
    DOMAIN,
    replace(
        DOMAIN,
        name="domains",
        label="",
        help="Several domains, to compare a worst case for each. Blank: the one domain.",
        default=None,
        many=True,
    ),
    replace(
        COORDINATION,
        help="In the worst case, tight lets the area's other zones redispatch; loose freezes them. Blank: loose.",
    ),
    COVERAGE,
    Field(
        "pricing",
        "choice",
        "Whether providers and imbalances behind a curve are settled at node prices or at the platform's.",
        default="nodal",
        choices=("nodal", "zonal"),
    ),
    Field("hours", "number", "Length of the settlement period.", default=0.25, unit="h", minimum=0.001, maximum=8784),
    Field(
        "price_cap",
        "number",
        "The platform's price in a zone that it cannot balance.",
        default=99_999.0,
        unit="€/MWh",
        minimum=1,
        maximum=1e6,
    ),
    BID_PERIOD,
    TIME_LIMIT,
    ALGORITHM,
)


def check(inputs: Inputs) -> list[Problem]:
    options, tables = inputs.options, inputs.tables
    bids, zones = tables["bids"], tables["zones"]
    unplaced = row_problems("bids", bids, bids["node"] == "", "node", "The power flow needs every bid's node.")
    if unplaced:
        return unplaced
    area = area_name(Grid(tables), options)
    if problems := check_area(inputs, area, needs_nodes=False):
        return problems

    def refuse(option: str, message: str) -> None:
        problems.append(Problem(message, OPTIONS_FILE, column=option))

    standing = standing_bids(bids, chosen_period(tables, options))
    if not standing["zone"].isin(zones["zone"][zones["area"] == area]).any():
        refuse("area", f"Area {area} has no available bids, so it has nothing to offer. Choose another, or add bids.")
    if (standing["price"].abs() >= options["price_cap"]).any():
        refuse("price_cap", f"It must lie above every bid's price, up to {standing['price'].abs().max():,.10g} €/MWh.")
    if len(options["domains"]) > MOST_DOMAINS:
        refuse("domains", f"Compare at most {MOST_DOMAINS} domains in one run.")
    drawn = drawn_count(inputs)
    if drawn and not tables["nodes"]["load_mw"].any():
        refuse("samples", "Samples are drawn from the nodes' loads, and none has one. Give loads, or imbalances.")
    count, flows = drawn or tables["imbalances"]["sample"].nunique(), len(tables["branches"])
    if count > (most := MOST_FLOWS // (flows * len(chosen_designs(options)))):
        refuse("samples", f"The flows of {count:,} samples are too many to keep. Use {most:,}, or fewer designs.")
    return problems
