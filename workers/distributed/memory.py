"""What distributed balancing holds in memory: each sample's rows, and one sample's cuts made in advance."""

from workers.distributed.caveats import free_neighbours
from workers.distributed.results import BRANCH_FLOWS, CUTS, DISPATCH, PROPOSALS
from workers.distributed.system import System
from workers.distributed.two_step import USUAL_GRID, USUAL_POINTS
from workers.memory import (
    CELL_BYTES,
    SAMPLE_CHARACTERS,
    Factor,
    MemoryUse,
    accepted_count,
    mean_length,
    mean_net_imbalance_mw,
    row_bytes,
)
from workers.study import Inputs

AUDIT_COPIES = 4  # of its matrices of samples × bids, nodes and branches
ANSWER_BYTES = 2_000  # a zone's, at one point of its grid
ITERATIONS_PER_BORDER = 1.5  # `max_iterations` is seldom reached, so it only caps this
NEW_CUTS_SHARE = 0.1  # of the points of a grid; the others repeat a known cut


def uses(inputs: Inputs) -> list[MemoryUse]:
    system = System.of(inputs)
    grid = system.grid
    samples = Factor.of_table("imbalances", len(system.samples), "sample")
    branches = Factor(len(grid.branches), "branch", "branches")
    characters = SAMPLE_CHARACTERS + mean_length(grid.branch_names)
    net_mw = mean_net_imbalance_mw(inputs.tables["imbalances"])
    accepted = Factor(round(min(accepted_count(system.bids, net_mw), len(system.bids))), "accepted bid")
    borders = len(system.border_rows)
    iterations = min(1 + ITERATIONS_PER_BORDER * borders, system.settings.max_iterations)
    zones = len(inputs.tables["zones"])
    cut_bytes = row_bytes(CUTS, characters + CELL_BYTES * zones)  # with a slope for each zone
    iteration_bytes = borders * row_bytes(PROPOSALS, characters) + zones * cut_bytes
    audited = len(system.bids) + len(grid.nodes) + len(grid.branches)
    return [
        MemoryUse("the flows", row_bytes(BRANCH_FLOWS, characters), (samples, branches)),
        MemoryUse("the activations", row_bytes(DISPATCH, characters), (samples, accepted)),
        MemoryUse("the proposals and cuts", iterations * iteration_bytes, (samples,)),
        MemoryUse("the audit", AUDIT_COPIES * CELL_BYTES * audited, (samples,)),
        *(_in_advance(system, samples, cut_bytes) if system.settings.pre_generates else ()),
    ]


def _in_advance(system: System, samples: Factor, cut_bytes: float) -> list[MemoryUse]:
    """A zone's grid has `grid_points` to the power of its neighbours."""
    given = system.settings.grid_points
    found = []
    for zone, neighbours in free_neighbours(system).items():
        if given:
            points = (Factor.of_option("grid_points", given, "point", least=2),) * neighbours
        else:
            points = (Factor(min(USUAL_POINTS**neighbours, USUAL_GRID), "point"),)
        found.append(MemoryUse(f"zone {zone}'s answers in advance", ANSWER_BYTES, points))
        found.append(MemoryUse(f"zone {zone}'s cuts in advance", NEW_CUTS_SHARE * cut_bytes, (samples, *points)))
    return found
