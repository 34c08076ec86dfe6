"""The options of the design comparison, and the problems that only it has with its inputs."""

from dataclasses import replace

from workers.curves.options import (
    AREA,
    BREAKPOINTS,
    COORDINATION,
    DOMAIN,
    FIT_DOMAIN,
    HUB,
    PERIODS,
    TIME_LIMIT,
    area_problems,
    day_problems,
)
from workers.curves.setting import StudiedDay
from workers.grid.bids import standing_bids
from workers.grid.security import EMERGENCY_FACTOR, EXISTING_OVERLOADS, MIN_ROOM, SECURITY
from workers.hierarchical.designs import ALL_DESIGNS, DESIGNS
from workers.hierarchical.sampling import DAY_SAMPLES, DEFAULT_SAMPLES, drawn_count
from workers.hierarchical.tie_history import history_problems
from workers.study import ALGORITHM, Inputs
from workers.tables.options import OPTIONS_FILE
from workers.tables.problems import Problem, row_problems
from workers.tables.schema import Field

MOST_DOMAINS = 12
FITTING_SAMPLES = 400
FITTING_SAMPLES_OF_A_DAY = 100  # for each period

SAMPLES = Field(
    "samples",
    "integer",
    f"Draw this many imbalance samples. Blank: use the imbalances table, or draw {DEFAULT_SAMPLES} if there is none "
    f"({DAY_SAMPLES} for more than {DAY_SAMPLES} periods).",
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
_USUAL = (
    AREA,
    Field(
        "designs",
        "choice",
        "The designs to compare. A tight curve lets the area's other zones redispatch and a loose one does not; "
        "a clairvoyant one knows each sample's imbalances. Bid filtering withholds the bids that would overload, "
        "and bid blocking replaces them after clearing. Limited narrows the borders; hybrid gives the platform the "
        "area's limits.",
        default=tuple(DESIGNS),
        choices=tuple(ALL_DESIGNS),
        many=True,
        recommended=list(ALL_DESIGNS),
    ),
    SAMPLES,
    replace(PERIODS, recommended=None),
    SECURITY,
    MIN_ROOM,
    EXISTING_OVERLOADS,
    Field(
        "risk",
        "number",
        "With limited borders, the share of samples that may overload the area: 0.05 is 5 %.",
        default=0.05,
        minimum=0,
        maximum=1,
    ),
    DOMAIN,
    FIT_DOMAIN,
    HUB,
)
_RARE = (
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
    BREAKPOINTS,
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
        "try_tie_bounds",
        "flag",
        "Whether a run with a worst case tries its suggested tie bounds out, and refits them to hold once applied.",
        default=True,
    ),
    Field(
        "fitting_samples",
        "integer",
        "How many samples are drawn to fit limited borders and tie bounds. "
        f"Blank: {FITTING_SAMPLES}, or {FITTING_SAMPLES_OF_A_DAY} for each period of a day.",
        minimum=1,
        maximum=100_000,
    ),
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
    EMERGENCY_FACTOR,
    TIME_LIMIT,
    ALGORITHM,
)
OPTIONS = (*_USUAL, *(replace(option, rare=True) for option in _RARE))


def fitting_count(inputs: Inputs) -> int:
    """For each period."""
    is_day = len(StudiedDay.of(inputs).periods) > 1
    return inputs.options["fitting_samples"] or (FITTING_SAMPLES_OF_A_DAY if is_day else FITTING_SAMPLES)


def check(inputs: Inputs) -> list[Problem]:
    options, tables = inputs.options, inputs.tables
    bids, zones = tables["bids"], tables["zones"]
    unplaced = (bids["node"] == "") & (bids["unit"] == "")
    problems = row_problems("bids", bids, unplaced, "node", "The power flow needs every bid's node.")
    if problems := problems or day_problems(inputs):
        return problems
    studied = StudiedDay.of(inputs)
    area = studied.area
    if problems := area_problems(inputs, area, needs_nodes=True) + history_problems(inputs):
        return problems

    def refuse(option: str, message: str) -> None:
        problems.append(Problem(message, OPTIONS_FILE, column=option))

    # All periods as one, so that a bid with no period is not copied for each.
    standing = standing_bids(bids[bids["period"].isin(["", *studied.periods])].assign(period=""))
    if not standing["zone"].isin(zones["zone"][zones["area"] == area]).any():
        refuse("area", f"Area {area} has no available bids, so it has nothing to offer. Choose another, or add bids.")
    if (standing["price"].abs() >= options["price_cap"]).any():
        refuse("price_cap", f"It must lie above every bid's price, up to {standing['price'].abs().max():,.10g} €/MWh.")
    if len(options["domains"]) > MOST_DOMAINS:
        refuse("domains", f"Compare at most {MOST_DOMAINS} domains in one run.")
    if drawn_count(inputs) and not (tables["nodes"]["load_mw"].any() or tables["schedules"]["load_mw"].any()):
        refuse("samples", "Samples are drawn from the nodes' loads, and none has one. Give loads, or imbalances.")
    return problems
