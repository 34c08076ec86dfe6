"""Bid filtering: withhold the bids that would overload the area."""

import numpy as np

from workers.hierarchical.setting import Setting

HARMLESS_MW = 1e-6


def filter_bids(setting: Setting) -> dict[int, str]:
    """The positions of the bids to withhold, each with the limit that it, or a bid it depends on, would break.

    In each direction, the area's bids are activated whole and in merit order, balanced at the hub. One that would
    overload a limit, or add to its overload, is passed over.
    """
    grid, levers, bids = setting.grid, setting.levers, setting.market_bids
    limits, hub = levers.limits, setting.book.hub(setting.options["hub"])
    beside_hub = grid.island[setting.area.nodes] == grid.island[hub]
    towards_hub = levers.per_node[: len(limits.names)] - limits.weights @ grid.ptdf(np.array([hub])) * beside_hub
    place = np.flatnonzero(setting.own)

    withheld: dict[int, str] = {}
    for sign in (1, -1):
        loading_mw = limits.weights @ grid.base_flow_mw
        side = np.flatnonzero(levers.sign == sign)
        for bid in side[np.argsort(sign * levers.price[side], kind="stable")]:
            if place[bid] in withheld:
                continue
            after_mw = loading_mw + sign * levers.quantity_mw[bid] * towards_hub[:, levers.node[bid]]
            harm_mw = limits.excess_mw(after_mw) - limits.excess_mw(loading_mw)
            if harm_mw.max(initial=0) > HARMLESS_MW:
                gone = np.flatnonzero(bids.with_dependent(np.arange(len(bids)) == place[bid]))
                withheld = dict.fromkeys(gone.tolist(), limits.names[harm_mw.argmax()]) | withheld
            else:
                loading_mw = after_mw
    return dict(sorted(withheld.items()))
