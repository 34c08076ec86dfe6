"""The design comparison as a study.

One period takes two stages: the offers that hold for every sample, then batches of samples. A day first works out
its limits, and is then a part for every few periods, each solved whole.
"""

import logging
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from workers.curves.setting import StudiedDay
from workers.errors import StudyError
from workers.hierarchical.audit import audit
from workers.hierarchical.batch import run_batch, without_outcome
from workers.hierarchical.border_factor import fit_border_factor
from workers.hierarchical.designs import Design
from workers.hierarchical.filtering import filter_bids
from workers.hierarchical.memory import uses
from workers.hierarchical.offers import (
    Offers,
    curve_columns,
    offers_of,
    residual_supply,
    rsf_offers,
    worst_case_domain,
    worst_case_offer,
)
from workers.hierarchical.options import OPTIONS, check, fitting_count
from workers.hierarchical.report import OFFER, PERIODS, SAMPLES, TIES, combine, period_tables
from workers.hierarchical.results import OFFER_CURVES, PER_PERIOD, RESULTS
from workers.hierarchical.setting import Setting
from workers.hierarchical.tie_trials import suggestion_parts, tried_bounds
from workers.solver import checkpoint, watching
from workers.study import Bundle, Inputs, Stages, Study, joined
from workers.tables.inputs import (
    BIDS,
    BORDERS,
    BRANCHES,
    IMBALANCES,
    LINE_GROUPS,
    NODES,
    OPERATION_TABLES,
    TIE_BOUNDS,
    TIE_FLOWS,
    ZONES,
)

log = logging.getLogger(__name__)
LIMITS = "limits"  # the step that starts a day
# A batch of this many samples takes about a second on a grid of a hundred branches.
BATCH = 500
SLOWER = {"clairvoyant": 8, "distributed": 12, "literal": 15}


def split(inputs: Inputs, stages: Stages) -> list[Bundle]:
    setting = Setting.of(inputs)
    batches = StudiedDay.of(inputs).batches()
    is_day = len(batches) > 1
    if not stages:
        return [Bundle({"step": LIMITS})] if is_day else _offer_parts(setting)
    if len(stages) > 1:
        return []
    ties = [Bundle({"step": TIES, **asked}) for asked in suggestion_parts(inputs)]  # first, as they take longest
    days = [Bundle({"step": PERIODS, PERIODS: batch}) for batch in batches]
    return ties + (days if is_day else _sample_parts(setting, stages[0]))


def _offer_parts(setting: Setting) -> list[Bundle]:
    return [
        Bundle({"step": OFFER, "design": design.name, "zone": zone})
        for design in setting.designs.values()
        for zone in (setting.area.zones if design.method == "worst_case" else [None])
    ]


def _sample_parts(setting: Setting, offered: Sequence[Bundle]) -> list[Bundle]:
    parts = []
    for design in setting.designs.values():
        made = [output for output in offered if output.data["design"] == design.name]
        curves = {"offer_curves": pd.concat([output.tables["offer_curves"] for output in made], ignore_index=True)}
        shared = made[0].data | {"step": SAMPLES}
        count, every = len(setting.samples), _batch_size(setting, design)
        parts += [Bundle(shared | {"range": [at, min(at + every, count)]}, curves) for at in range(0, count, every)]
    return parts


def solve(inputs: Inputs, part: Bundle) -> Bundle:
    if part.data["step"] == TIES:
        return Bundle(part.data | tried_bounds(inputs, part.data).data)
    if part.data["step"] == LIMITS:
        return Bundle({"step": LIMITS, "count": _limit_count(Setting.of(inputs))})
    if part.data["step"] == PERIODS:
        return _periods(inputs, part.data[PERIODS])
    return _solve(inputs, Setting.of(inputs), part)


def _periods(inputs: Inputs, periods: list[str]) -> Bundle:
    reports: list[Bundle] = []
    for period in periods:
        checkpoint(len(reports) / len(periods))
        setting = Setting(inputs, period)
        with watching():  # a batch's progress is not the part's
            offered = [_solve(inputs, setting, part) for part in _offer_parts(setting)]
            batches = [_solve(inputs, setting, part) for part in _sample_parts(setting, offered)]
        reports.append(Bundle(tables=period_tables(setting, offered, batches)))
    return Bundle({"step": PERIODS}, {table.name: joined(table, reports) for table in PER_PERIOD})


def _solve(inputs: Inputs, setting: Setting, part: Bundle) -> Bundle:
    design = setting.designs[part.data["design"]]
    if part.data["step"] == OFFER:
        return _offer(inputs, setting, design, part.data["zone"])
    numbers = range(*part.data["range"])
    if failure := part.data.get("failure"):
        return Bundle({"step": SAMPLES}, without_outcome(setting, design, numbers, failure))
    offers = offers_of(part.tables["offer_curves"], design)
    withheld = [bid for bid, _ in part.data["withheld"]]
    factor = part.data.get("fit", {}).get("border_factor", 1.0)
    return Bundle({"step": SAMPLES}, run_batch(setting, design, numbers, offers, withheld, factor))


def _offer(inputs: Inputs, setting: Setting, design: Design, zone: str) -> Bundle:
    """If the solver gives up, a worst case goes without that zone's offer, and another design without outcomes."""
    offers: Offers = {}
    found: dict[str, Any] = {"step": OFFER, "design": design.name, "notes": [], "fit": {}}
    found["limits"] = _limit_count(setting)
    found["withheld"] = list(filter_bids(setting).items()) if design.method == "bid_filtering" else []
    try:
        if design.method == "worst_case":
            found["fit"] = {"domain": worst_case_domain(setting, design, zone)}
            offers, found["notes"] = worst_case_offer(setting, replace(design, **found["fit"]), zone)
        elif design.method == "rsf" and not design.clairvoyant:
            offers, found["notes"] = rsf_offers(setting, residual_supply(setting), design)
        if design.scales_borders:
            found["fit"] = fit_border_factor(setting, design, offers, fitting_count(inputs))._asdict()
    except StudyError as error:
        log.info("%s has no offer: %s", design.label, error)
        found["notes"] = [f"Zone {zone} has no offer. {error}" if zone else str(error)]
        found["failure"] = "" if zone else str(error)
    return Bundle(found, {"offer_curves": OFFER_CURVES.frame({"design": design.name} | curve_columns(offers))})


def _limit_count(setting: Setting) -> int:
    """Asked first, so that an area with too many is refused at the start and not taken for a design's failure."""
    return len(setting.book.limits.names)


def _batch_size(setting: Setting, design: Design) -> int:
    kinds = ("clairvoyant" if design.clairvoyant else design.method, setting.options["algorithm"])
    effort = math.prod(SLOWER.get(kind, 1) for kind in kinds) * max(len(setting.grid.branches) / 150, 1)
    return max(round(BATCH / effort), 4)


STUDY = Study(
    kind="hierarchical",
    title="Design comparison",
    question="What does each way of offering my area's bids cost, what does it overload, and who pays?",
    options=OPTIONS,
    required=(ZONES, NODES, BRANCHES, BIDS),
    optional=(BORDERS, IMBALANCES, LINE_GROUPS, TIE_BOUNDS, TIE_FLOWS, *OPERATION_TABLES),
    results=RESULTS,
    check=check,
    split=split,
    solve=solve,
    combine=combine,
    audit=audit,
    stages=(0.2, 0.8),
    details={"tie_bounds": tried_bounds},
    memory=uses,
)
