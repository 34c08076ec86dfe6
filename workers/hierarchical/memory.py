"""What a design comparison holds in memory: mostly its results, which have rows for each sample, design and period."""

import math

import numpy as np

from workers.curves.memory import AreaSize
from workers.hierarchical import results
from workers.hierarchical.designs import Design, chosen_designs
from workers.hierarchical.options import fitting_count
from workers.hierarchical.sampling import drawn_count
from workers.memory import (
    SAMPLE_CHARACTERS,
    Factor,
    MemoryUse,
    accepted_count,
    mean_length,
    mean_net_imbalance_mw,
    row_bytes,
)
from workers.study import Inputs

DRAW_BYTES = 24  # for a node in a sample: drawn, stacked and scaled
SENSITIVITY_BYTES = 8  # of one branch to one node
POINTS_PER_BID = 2  # in a clairvoyant design's curves


def uses(inputs: Inputs) -> list[MemoryUse]:
    size = AreaSize(inputs)
    chosen = list(chosen_designs(inputs.options).values())
    samples = _samples(inputs)
    designs = Factor(len(chosen), "design", advice="compare at most {} of the designs", option="designs")
    branches = Factor(len(size.grid.branches), "branch", "branches")
    shared = SAMPLE_CHARACTERS + size.period_characters
    characters = shared + mean_length(design.name for design in chosen)
    node_characters = mean_length(size.grid.node_names)
    flow_bytes = row_bytes(results.BRANCH_FLOWS, characters + mean_length(size.grid.branch_names))
    imbalance_bytes = row_bytes(results.NODE_IMBALANCES, shared + node_characters)
    curve_bytes = row_bytes(results.OFFER_CURVES, characters) * POINTS_PER_BID * size.bids.count
    clairvoyant = Factor(sum(design.clairvoyant for design in chosen), "design")
    has_curves = any(design.offers_curves for design in chosen)
    outcomes = samples, designs, size.periods
    return [
        MemoryUse("the flows", flow_bytes, (*outcomes, branches)),
        MemoryUse(
            "the prices, activations and settlement", _outcome_bytes(size, characters + node_characters), outcomes
        ),
        MemoryUse("the imbalances", imbalance_bytes, (samples, size.periods, _imbalanced_nodes(size))),
        MemoryUse("the clairvoyant curves", curve_bytes, (samples, clairvoyant, size.periods)),
        MemoryUse("the grid's sensitivities", SENSITIVITY_BYTES, (branches, Factor(len(size.area.nodes), "node"))),
        *[size.sensitivities()] * has_curves,
        *size.limits_after_outages(has_curves),
        *_fitting(size, chosen),
    ]


def _samples(inputs: Inputs) -> Factor:
    if drawn := drawn_count(inputs):
        return Factor.of_option("samples", drawn, "sample")
    return Factor.of_table("imbalances", inputs.tables["imbalances"]["sample"].nunique(), "sample")


def _outcome_bytes(size: AreaSize, characters: float) -> float:
    """One design's rows in one sample, but for the branch flows."""
    tables = size.inputs.tables
    rows = (
        (results.SAMPLES, 1),
        (results.SETTLEMENT, len(results.ITEMS)),
        (results.NODE_PRICES, len(size.area.nodes)),
        (results.TIE_CHANGES, len(size.area.tie_lines)),
        (results.ZONE_PRICES, len(tables["zones"])),
        (results.BORDER_FLOWS, tables["borders"]["border"].nunique()),
        (results.DISPATCH, min(accepted_count(tables["bids"], _net_imbalance_mw(size)), size.bids.count)),
    )
    return sum(count * row_bytes(table, characters) for table, count in rows)


def _net_imbalance_mw(size: AreaSize) -> float:
    """Of the whole grid, in a usual sample."""
    if drawn_count(size.inputs):
        return size.inputs.options["spread"] * math.hypot(*size.grid.nodes["load_mw"])
    return mean_net_imbalance_mw(size.inputs.tables["imbalances"])


def _imbalanced_nodes(size: AreaSize) -> Factor:
    tables = size.inputs.tables
    if not drawn_count(size.inputs):
        return Factor(len(tables["imbalances"]) // tables["imbalances"]["sample"].nunique(), "node")
    schedules = tables["schedules"]
    scheduled = schedules["node"][schedules["load_mw"].abs() > 0].nunique()
    return Factor(max(int(np.count_nonzero(size.grid.nodes["load_mw"])), scheduled), "node")


def _fitting(size: AreaSize, designs: list[Design]) -> list[MemoryUse]:
    """Samples to fit to are drawn at once, for one period at a time."""
    inputs = size.inputs
    has_worst_case = any(design.method == "worst_case" for design in designs) and len(size.area.tie_lines) > 0
    tries_bounds = has_worst_case and inputs.options["try_tie_bounds"]
    if not drawn_count(inputs) or not (tries_bounds or any(design.scales_borders for design in designs)):
        return []
    samples = Factor.of_option("fitting_samples", fitting_count(inputs), "fitting sample")
    return [MemoryUse("the samples to fit to", DRAW_BYTES, (samples, Factor(len(size.grid.nodes), "node")))]
