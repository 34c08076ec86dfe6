"""The options of distributed balancing, and the problems that only it has with its inputs."""

from workers.distributed.caveats import free_neighbours
from workers.distributed.procedure import Settings
from workers.distributed.system import System
from workers.distributed.two_step import LARGEST_GRID, USUAL_GRID, USUAL_POINTS, points_within
from workers.grid.bids import BID_PERIOD, period_problems
from workers.study import ALGORITHM, Inputs
from workers.tables.options import OPTIONS_FILE
from workers.tables.problems import Problem, row_problems
from workers.tables.schema import Field

OPTIONS = (
    Field(
        "procedure",
        "choice",
        "Iterative adds cuts until the bounds meet. Two-step makes all cuts in advance and proposes once.",
        default=Settings.procedure,
        choices=("iterative", "two_step"),
    ),
    Field(
        "gap_eur_per_h",
        "number",
        "Stop once the bounds are this close.",
        default=Settings.gap_eur_per_h,
        minimum=0,
    ),
    Field(
        "max_iterations",
        "integer",
        "Stop after this many proposals, with the best so far and the remaining gap.",
        default=Settings.max_iterations,
        label="Most iterations",
        minimum=1,
        maximum=100_000,
    ),
    Field(
        "grid_points",
        "integer",
        "Exchanges per border at which cuts are made in advance. "
        f"Blank: {USUAL_POINTS}, or fewer for a zone that would need more than {USUAL_GRID} combinations.",
        minimum=2,
        maximum=LARGEST_GRID,
    ),
    Field("warm_start", "flag", "Make cuts in advance, then iterate.", default=Settings.warm_start),
    BID_PERIOD,
    ALGORITHM,
)


def check(inputs: Inputs) -> list[Problem]:
    if problems := period_problems(inputs.tables, inputs.options):
        return problems
    system = System(inputs)
    bids = system.bids.sort_index()
    unplaced = row_problems("bids", bids, bids["node"] == "", "node", "Distributed balancing needs each bid's node.")
    return unplaced or _grid_problems(system)


def _grid_problems(system: System) -> list[Problem]:
    points = system.settings.grid_points
    if not (points and system.settings.pre_generates):
        return []
    zone, neighbours = max(free_neighbours(system).items(), key=lambda item: item[1])
    if points <= (most := points_within(LARGEST_GRID, neighbours)):
        return []
    advice = f"Use at most {most:,}, or leave" if most > 1 else "Leave"
    message = (
        f"Zone {zone} has {neighbours} neighbours, so {points:,} points on each border make more than "
        f"{LARGEST_GRID:,} combinations, which is the limit. {advice} this blank to fit each zone's grid to it."
    )
    return [Problem(message, OPTIONS_FILE, column="grid_points")]
