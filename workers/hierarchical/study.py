"""The design comparison as a study: first the offers that hold for every sample, then batches of samples."""

import math

import pandas as pd

from workers.hierarchical.audit import audit
from workers.hierarchical.batch import run_batch
from workers.hierarchical.designs import Design
from workers.hierarchical.filtering import filter_bids
from workers.hierarchical.offers import Offers, curve_columns, offers_of, residual_supply, rsf_offers, worst_case_offer
from workers.hierarchical.options import OPTIONS, check
from workers.hierarchical.report import combine
from workers.hierarchical.results import OFFER_CURVES, RESULTS
from workers.hierarchical.setting import Setting
from workers.study import Bundle, Inputs, Stages, Study
from workers.tables.inputs import (
    BIDS,
    BORDERS,
    BRANCHES,
    IMBALANCES,
    LINE_GROUPS,
    NODES,
    OUTAGES,
    RESOURCES,
    SCHEDULES,
    TIE_BOUNDS,
    ZONES,
)

# A batch of this many samples takes about a second on a grid of a hundred branches.
BATCH = 500
SLOWER = {"clairvoyant": 8, "distributed": 12, "literal": 15}


def split(inputs: Inputs, stages: Stages) -> list[Bundle]:
    setting = Setting.of(inputs)
    if not stages:
        return [
            Bundle({"step": "offer", "design": design.name, "zone": zone})
            for design in setting.designs.values()
            for zone in (setting.area.zones if design.method == "worst_case" else [None])
        ]
    if len(stages) > 1:
        return []
    parts = []
    for design in setting.designs.values():
        made = [output for output in stages[0] if output.data["design"] == design.name]
        curves = {"offer_curves": pd.concat([output.tables["offer_curves"] for output in made], ignore_index=True)}
        shared = {"step": "samples", "design": design.name, "withheld": made[0].data["withheld"]}
        count, every = len(setting.samples), _batch_size(setting, design)
        parts += [Bundle(shared | {"range": [at, min(at + every, count)]}, curves) for at in range(0, count, every)]
    return parts


def solve(inputs: Inputs, part: Bundle) -> Bundle:
    setting = Setting.of(inputs)
    design = setting.designs[part.data["design"]]
    if part.data["step"] == "offer":
        return _offer(setting, design, part.data["zone"])
    offers = offers_of(part.tables["offer_curves"], design)
    withheld = [bid for bid, _ in part.data["withheld"]]
    return Bundle({}, run_batch(setting, design, range(*part.data["range"]), offers, withheld))


def _offer(setting: Setting, design: Design, zone: str) -> Bundle:
    offers: Offers = {}
    notes: list[str] = []
    if design.method == "worst_case":
        offers, notes = worst_case_offer(setting, design, zone)
    elif design.method == "rsf" and not design.clairvoyant:
        offers, notes = rsf_offers(setting, residual_supply(setting), design)
    withheld = filter_bids(setting) if design.method == "bid_filtering" else {}
    curves = OFFER_CURVES.frame({"design": design.name} | curve_columns(offers))
    return Bundle({"design": design.name, "notes": notes, "withheld": list(withheld.items())}, {"offer_curves": curves})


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
    optional=(BORDERS, IMBALANCES, LINE_GROUPS, TIE_BOUNDS, RESOURCES, SCHEDULES, OUTAGES),
    results=RESULTS,
    check=check,
    split=split,
    solve=solve,
    combine=combine,
    audit=audit,
    stages=(0.2, 0.8),
)
