"""The fast plan: Benders decomposition, which ends only when a pass over every scenario finds none that is worse."""

from collections.abc import Iterable, Iterator

import numpy as np

from workers.microgrid.plan_cuts import Cutter, WindowCutter
from workers.microgrid.plan_master import Master
from workers.microgrid.plan_model import PlanModel
from workers.microgrid.recourse import Recourse, ScenarioCost
from workers.solver import checkpoint

USUAL_ROUNDS = 15
MOST_ROUNDS = 2000
WATCHED_ROUNDS = 3  # a scenario that was worse so lately is the likeliest to be so again
# The master's answers zigzag. After the first rounds, cuts are sought halfway from the last point tried.
PLAIN_ROUNDS = 2


def search(plan: PlanModel, recourse: Recourse, relaxed: np.ndarray) -> np.ndarray | None:
    """The optimal first-stage values, or None if rounding keeps the cuts from settling."""
    keys = np.array(list(plan.problem.scenario_rows))

    def worse(among: Iterable[int], point: np.ndarray) -> Iterator[tuple[int, ScenarioCost]]:
        for key in among:
            outcome = recourse.solve(key, point)
            if not (outcome.feasible and plan.problem.covers(first, outcome.cost, key)):
                yield key, outcome

    first = point = relaxed
    if not any(worse(keys, first)):
        return first
    master = Master(plan)
    cutter = (WindowCutter if plan.problem.allowances else Cutter)(plan, recourse.union, master)
    last_worse = np.zeros(len(keys))
    for done in range(MOST_ROUNDS):
        checkpoint(done / (done + USUAL_ROUNDS))
        watched = last_worse >= done - WATCHED_ROUNDS
        settled = True
        halfway = [((point + first) / 2, watched)] if done >= PLAIN_ROUNDS else []
        for point, among in [*halfway, (first, watched), (first, ~watched)]:
            cuts = {key: cutter.cuts(key, outcome, point) for key, outcome in worse(keys[among], point)}
            last_worse[list(cuts)] = done
            if cuts and master.add(list(cuts.values())):
                break
            settled &= not (cuts and point is first)
        else:
            return first if settled else None
        first = master.solve()[: len(first)]
    return None
