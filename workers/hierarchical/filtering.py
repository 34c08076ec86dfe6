"""Bid filtering: withhold the bids that would overload the area."""

import numpy as np

from workers.hierarchical.setting import Setting

HARMLESS_MW = 1e-6


def filter_bids(setting: Setting) -> dict[int, str]:
    """The positions of the bids to withhold, each with the limit that it, or a bid it depends on, would break.

    In each direction, the area's bids are activated whole and in merit order, balanced at the hub. One that would
    overload a limit, or add to its overload, is passed over.
    """
    book = setting.book
    grid = book.grid
    limits = book.limits
    bids = book.nodal_bids
    hub = book.hub(setting.options["hub"])
    beside_hub = grid.island[book.area.nodes] == grid.island[hub]
    at_hub = limits.weights @ grid.ptdf(np.array([hub]))
    towards_hub = setting.sensitivities.per_node[: len(limits.names)] - at_hub * beside_hub  # limits × the area's nodes
    place = np.flatnonzero(setting.own)  # of each of the area's bids among all
    labels = limits.labels

    withheld: dict[int, str] = {}
    for sign in (1, -1):
        loading_mw = limits.loading_mw(book.snapshot.base_flow_mw)
        side = np.flatnonzero(bids.sign == sign)
        for bid in side[np.argsort(bids.cost_eur_per_mwh[side], kind="stable")]:
            if place[bid] in withheld:
                continue
            after_mw = loading_mw + sign * bids.quantity_mw[bid] * towards_hub[:, setting.sensitivities.bid_node[bid]]
            harm_mw = limits.excess_mw(after_mw) - limits.excess_mw(loading_mw)
            if harm_mw.max(initial=0) > HARMLESS_MW:
                gone = setting.market_bids.with_dependent(np.arange(len(setting.bids)) == place[bid])
                withheld = dict.fromkeys(np.flatnonzero(gone).tolist(), labels[harm_mw.argmax()]) | withheld
            else:
                loading_mw = after_mw
    return dict(sorted(withheld.items()))
