"""One zone's worst case as rounds of independent parts, within a time limit.

fast:    survey → edges, unless the survey settled all → rules, if the edges would take or took too long
literal: count → levels; or, if they would take or took too long, survey → rules
"""

import logging
import math
import time
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from workers.curves.worst_case import literal
from workers.curves.worst_case.edges import block_count, moving_ties, settle_block
from workers.curves.worst_case.exposure import Exposure
from workers.curves.worst_case.policy import (
    SLAB_COLUMNS,
    affine_rule_bound,
    fixed_rule_bounds,
    gaps,
    joined,
    slab_ends,
)
from workers.curves.worst_case.search import Search
from workers.solver import checkpoint
from workers.study import Bundle

log = logging.getLogger(__name__)

# Shares of the time limit. What is left after the rules goes to the conclusion.
ASCENT = 0.1
FIXED_RULES = 0.05
ENUMERATION = 0.55
UNTIL_RULES_END = 0.8
HEADROOM = 0.8  # enumeration starts if it is expected to need no more than this much of its share
LPS_PER_PART = 10_000
FEW_TIES = 8  # so few edges are settled sooner than an upper bound could rule any out
MOST_PARTS = 2048
RULE_SLABS = 24
NO_GAP_EUR_PER_H = 1e-4


def of_step(outputs: Sequence[Bundle], step: str) -> list[Bundle]:
    """The outputs of one step."""
    return [output for output in outputs if output.data["step"] == step]


def enumerated(outputs: Sequence[Bundle], step: str) -> bool:
    """Whether the parts of this step ran, and all to their end."""
    parts = of_step(outputs, step)
    return bool(parts) and all(part.data["finished"] for part in parts)


def is_settled(outputs: Sequence[Bundle]) -> bool:
    """Whether the curve is known exactly."""
    surveyed = any(survey.data.get("settled") for survey in of_step(outputs, "survey"))
    return surveyed or enumerated(outputs, "edges") or enumerated(outputs, "levels")


def next_parts(outputs: Sequence[Bundle], algorithm: str, time_limit_s: float) -> list[Bundle]:
    """The next round, given the outputs of all earlier ones; none when the curve can be concluded."""
    if not outputs:
        return [Bundle({"step": "count" if algorithm == "literal" else "survey"})]
    last = outputs[-1].data
    if last.get("no_exports") or last["step"] == "rules" or is_settled(outputs):
        return []
    if last["step"] == "count" and last["expected_s"] <= HEADROOM * ENUMERATION * time_limit_s:
        parts = min(math.ceil(last["lps"] / LPS_PER_PART), last["levels"], MOST_PARTS)
        allowed = ENUMERATION * time_limit_s / parts
        return [Bundle({"step": "levels", "first": k, "every": parts, "allowed_s": allowed}) for k in range(parts)]
    if last["step"] in ("count", "levels"):
        return [Bundle({"step": "survey"})]

    [survey] = of_step(outputs, "survey")
    known = {"cuts": survey.tables["cuts"]}
    if last["step"] == "survey" and last["enumerable"]:
        shared = {"step": "edges", "open_mw": last["open_mw"], "allowed_s": ENUMERATION * time_limit_s / last["blocks"]}
        return [Bundle(shared | {"block": block}, known) for block in range(1, last["blocks"])]
    left_s = UNTIL_RULES_END * time_limit_s - sum(output.data["seconds"] for output in outputs)
    slabs = survey.data["rule_slabs"][: max(0, math.ceil(left_s * 4))]
    return [Bundle({"step": "rules", "ends_mw": ends, "allowed_s": left_s / len(slabs)}, known) for ends in slabs]


def all_outputs(exposure: Exposure) -> list[Bundle]:
    """Those of every round, solved here one after another."""
    outputs: list[Bundle] = []
    while parts := next_parts(outputs, exposure.algorithm, exposure.time_limit_s):
        checkpoint()
        outputs += [solve_part(exposure, part) for part in parts]
    return outputs


def solve_part(exposure: Exposure, part: Bundle) -> Bundle:
    """One part's findings, with its step and the time that it took."""
    started = time.monotonic()
    if exposure.range_mw[0] > exposure.range_mw[1]:
        output = Bundle({"no_exports": True})
    else:
        output = STEPS[part.data["step"]](exposure, part, started)
    output.data |= {"step": part.data["step"], "seconds": time.monotonic() - started}
    log.debug("Worst case of zone %s: %s took %.2f s", exposure.zone, part.data["step"], output.data["seconds"])
    return output


def _count(exposure: Exposure, part: Bundle, started: float) -> Bundle:
    low, high = exposure.range_mw
    lps = literal.lp_count(exposure.box, low, high)
    expected_s = lps * literal.seconds_per_lp(Search(exposure, exposure.full))
    return Bundle({"lps": lps, "levels": math.floor(high) - math.ceil(low) + 1 or 1, "expected_s": expected_s})


def _levels(exposure: Exposure, part: Bundle, started: float) -> Bundle:
    """Every so-manyth level, so that all parts take about as long."""
    search = Search(exposure, exposure.full)
    levels = literal.export_levels(*exposure.range_mw)[part.data["first"] :: part.data["every"]]
    costs: list[float] = []
    for level in levels:
        checkpoint(len(costs) / len(levels))
        if (cost := literal.worst_cost(search, level, started + part.data["allowed_s"])) is None:
            break
        costs.append(cost)
    table = pd.DataFrame({"export_mw": levels[: len(costs)], "cost_eur_per_h": np.array(costs, dtype=float)})
    return Bundle({"finished": len(costs) == len(levels)}, {"levels": table, "cuts": search.cut_table()})


def _survey(exposure: Exposure, part: Bundle, started: float) -> Bundle:
    """Both bounds, and the first block of edges where they leave a gap. Its time foretells that of the others."""
    limit_s = exposure.time_limit_s
    search = Search(exposure, exposure.reduced)
    search.survey(started + ASCENT * limit_s)
    ties = len(moving_ties(search))
    is_fast = exposure.algorithm == "fast"
    if is_fast and ties <= FEW_TIES and settle_block(search, 0, search.stretches(), started + 2 * ASCENT * limit_s):
        return Bundle({"settled": True}, {"cuts": search.cut_table()})
    ends = slab_ends(search)
    bounds = fixed_rule_bounds(search, ends, time.monotonic() + FIXED_RULES * limit_s)
    doubtful = gaps(search, ends, bounds[SLAB_COLUMNS[2:]].to_numpy()) > NO_GAP_EUR_PER_H
    open_mw = joined(ends, doubtful)
    blocks = min(block_count(ties), MOST_PARTS + 1)
    enumerable = False
    if doubtful.any() and is_fast and blocks <= MOST_PARTS:
        allowed_s = ENUMERATION * limit_s / blocks * (HEADROOM if blocks > 1 else 1)
        enumerable = settle_block(search, 0, open_mw, time.monotonic() + allowed_s)
    data = {
        "settled": bool(not doubtful.any() or (enumerable and blocks == 1)),
        "enumerable": enumerable,
        "blocks": blocks,
        "open_mw": open_mw.tolist(),
        "rule_slabs": _rule_slabs(ends, doubtful),
    }
    return Bundle(data, {"cuts": search.cut_table(), "slabs": bounds[SLAB_COLUMNS[:2]], "bounds": bounds})


def _rule_slabs(ends_mw: np.ndarray, doubtful: np.ndarray) -> list[list[float]]:
    """The doubtful slabs gathered into a few, since an affine rule is a large LP; those nearest zero first."""
    width = np.diff(ends_mw[doubtful]).sum() / RULE_SLABS
    slabs: list[list[float]] = []
    for low, high in ends_mw[doubtful].tolist():
        if slabs and slabs[-1][1] == low and low - slabs[-1][0] < width:
            slabs[-1][1] = high
        else:
            slabs.append([low, high])
    return sorted(slabs, key=lambda slab: max(slab[0], -slab[1]))[: 2 * RULE_SLABS]


def _edges(exposure: Exposure, part: Bundle, started: float) -> Bundle:
    search = Search(exposure, exposure.reduced)
    search.learn(part.tables["cuts"])
    known = len(search.cost.cuts)
    open_mw = np.array(part.data["open_mw"])
    finished = settle_block(search, part.data["block"], open_mw, started + part.data["allowed_s"])
    return Bundle({"finished": finished}, {"cuts": search.cut_table().iloc[known:].reset_index(drop=True)})


def _rules(exposure: Exposure, part: Bundle, started: float) -> Bundle:
    search = Search(exposure, exposure.reduced)
    search.learn(part.tables["cuts"])
    known = len(search.cost.cuts)
    low_mw, high_mw = part.data["ends_mw"]
    bounds = affine_rule_bound(search, low_mw, high_mw, started + part.data["allowed_s"])
    return Bundle({}, {"cuts": search.cut_table().iloc[known:].reset_index(drop=True), "bounds": bounds})


STEPS: dict[str, Callable[[Exposure, Bundle, float], Bundle]] = {
    "count": _count,
    "levels": _levels,
    "survey": _survey,
    "edges": _edges,
    "rules": _rules,
}
