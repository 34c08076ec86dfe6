"""A sample's overloads, each split into the area's own doing and what flowed through, and its full branches."""

from typing import NamedTuple

import numpy as np

from workers.hierarchical.balanced_sample import BalancedSample
from workers.hierarchical.setting import Setting

ROUNDING_MW = 1e-6  # a smaller excess is the solver's tolerance


class Overloads(NamedTuple):
    """An entry for each overloaded branch or line group."""

    limit: np.ndarray  # its worst, among the snapshot's limits
    overload_mw: np.ndarray
    own_mw: np.ndarray  # the part that would go with the area's activations

    @classmethod
    def none(cls) -> "Overloads":
        return cls(np.zeros(0, dtype=int), np.zeros(0), np.zeros(0))


def reached_limits(setting: Setting, loading_mw: np.ndarray, overloads: Overloads) -> np.ndarray:
    """Among the snapshot's limits: the first that is reached by each of the area's elements without an overload."""
    limits = setting.snapshot.limits
    is_at_bound = (loading_mw > limits.upper_mw - ROUNDING_MW) | (loading_mw < limits.lower_mw + ROUNDING_MW)
    reached = np.flatnonzero(is_at_bound & setting.is_area_limit)
    reached = reached[~np.isin(limits.element[reached], limits.element[overloads.limit])]
    return reached[np.unique(limits.element[reached], return_index=True)[1]]


def overloads_of(
    setting: Setting, imbalance_mw: np.ndarray, outcome: BalancedSample, loading_mw: np.ndarray
) -> Overloads:
    """`loading_mw` is the outcome's, by limit of the snapshot."""
    limits = setting.snapshot.limits
    excess_mw = limits.excess_mw(loading_mw)
    if not (excess_mw > ROUNDING_MW).any():
        return Overloads.none()
    worst = limits.worst_broken(excess_mw * (excess_mw > ROUNDING_MW))
    without_mw = limits.by_element(limits.overload_mw(flows_without_the_area(setting, imbalance_mw, outcome)))
    return Overloads(worst, excess_mw[worst], (excess_mw[worst] - without_mw[limits.element[worst]]).clip(0))


def flows_without_the_area(setting: Setting, imbalance_mw: np.ndarray, outcome: BalancedSample) -> np.ndarray:
    """By branch, had the area activated nothing. What its net activation balanced goes too, pro rata by node."""
    links = setting.dc_links
    rest_mw = imbalance_mw + outcome.shortfall_mw + setting.activation_mw(outcome.accepted_mw * ~setting.own)
    left_over_mw = rest_mw.sum()
    balanced_mw = rest_mw * (rest_mw * left_over_mw > 0)
    share = left_over_mw / (balanced_mw.sum() or 1)
    rest_mw -= share * balanced_mw
    link_mw = (1 - share) * (outcome.flow_mw - setting.snapshot.base_flow_mw)[links.branches]
    return links.power_flow(rest_mw, links.balanced(link_mw, rest_mw))[0]
