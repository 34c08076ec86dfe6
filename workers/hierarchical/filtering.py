"""Bid filtering: withhold the bids that would overload the area."""

import numpy as np
import pandas as pd

from workers.hierarchical.levers import Levers

HARMLESS_MW = 1e-6


def filter_bids(levers: Levers, bids: pd.DataFrame, hub: int) -> dict[str, str]:
    """The area's bids to withhold, each with the limit that it would break.

    In each direction, bids are activated whole and in merit order, balanced at the hub. One that would overload a
    limit, or add to its overload, is passed over.
    """
    grid, limits = levers.area.grid, levers.limits
    towards_hub = levers.per_node[: len(limits.names)] - limits.weights @ grid.ptdf(np.array([hub]))
    withheld = {}
    for sign in (1, -1):
        loading_mw = limits.weights @ grid.base_flow_mw
        side = np.flatnonzero(levers.sign == sign)
        for bid in side[np.argsort(sign * levers.price[side], kind="stable")]:
            after_mw = loading_mw + sign * levers.quantity_mw[bid] * towards_hub[:, levers.node[bid]]
            harm_mw = limits_excess(levers, after_mw) - limits_excess(levers, loading_mw)
            if harm_mw.max(initial=0) > HARMLESS_MW:
                withheld[bids["bid"].iloc[bid]] = limits.names[harm_mw.argmax()]
            else:
                loading_mw = after_mw
    return _with_dependants(bids, withheld)


def limits_excess(levers: Levers, loading_mw: np.ndarray) -> np.ndarray:
    return np.maximum(np.maximum(loading_mw - levers.limits.upper_mw, levers.limits.lower_mw - loading_mw), 0)


def _with_dependants(bids: pd.DataFrame, withheld: dict[str, str]) -> dict[str, str]:
    """A bid goes with its parent, its inclusive group and the earlier steps of its multipart group."""
    rank = bids["price"].where(bids["direction"] == "up", -bids["price"])
    waiting = list(withheld)
    while waiting:
        name = waiting.pop()
        at = bids.index[bids["bid"] == name][0]
        same = {group: (bids[group] == bids.at[at, group]) & (bids[group] != "") for group in _GROUPS}
        later = (rank > rank[at]) | ((rank == rank[at]) & (bids["bid"] > name))
        for other in bids["bid"][(bids["parent"] == name) | same["inclusive_group"] | same["multipart_group"] & later]:
            if other not in withheld:
                withheld[other] = withheld[name]
                waiting.append(other)
    return withheld


_GROUPS = ("inclusive_group", "multipart_group")
