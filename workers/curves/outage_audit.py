"""The audit's view of an outage. It uses no distribution factor: the grid is factorised without the lost branches."""

from collections.abc import Iterator

import numpy as np

from workers.grid import Snapshot
from workers.grid.contingencies import Outages
from workers.grid.limits import limit_label


def overloads_after_outages(snapshot: Snapshot, flow_mw: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """For each column of intact flows: how far the worst outage takes a branch beyond its room, and which they are."""
    worst_mw = np.where(np.isnan(flow_mw).any(axis=0), np.inf, 0.0)
    worst = np.full(len(worst_mw), "", dtype=object)
    for name, branches, beyond_mw in beyond_room(snapshot, flow_mw):
        for case in np.flatnonzero(beyond_mw.max(axis=0) > np.maximum(worst_mw, 1e-5)):
            row = beyond_mw[:, case].argmax()
            worst_mw[case] = beyond_mw[row, case]
            worst[case] = limit_label(snapshot.grid.branch_names[branches[row]], name)
    return worst_mw, worst.tolist()


def beyond_room(snapshot: Snapshot, flow_mw: np.ndarray) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """Each outage that may matter: its name, some branches, and how far each column of flows takes them too far."""
    outages = snapshot.security.outages(snapshot.grid)
    watched = outages.watched
    rating_mw = outages.rating_mw
    open_mw = snapshot.security.min_room * rating_mw
    base_mw = snapshot.base_flow_mw
    change_mw = flow_mw - base_mw[:, None]
    fall_mw = change_mw.min(axis=1)
    rise_mw = change_mw.max(axis=1)
    widest_mw = np.maximum(-fall_mw, rise_mw)
    for (name, lost), rerouted in zip(outages.contingencies, _rerouted(outages), strict=True):
        scheduled_mw = base_mw[watched] + rerouted @ base_mw[lost]
        above_mw = np.maximum(rating_mw - scheduled_mw, open_mw)
        below_mw = np.maximum(rating_mw + scheduled_mw, open_mw)
        taken_mw = np.abs(rerouted) @ widest_mw[lost]
        near = np.flatnonzero((rise_mw[watched] + taken_mw > above_mw) | (taken_mw - fall_mw[watched] > below_mw))
        near = near[(watched[near, None] != lost).all(axis=1)]
        if len(near):
            moved_mw = change_mw[watched[near]] + rerouted[near] @ change_mw[lost]
            yield name, watched[near], np.maximum(moved_mw - above_mw[near, None], -moved_mw - below_mw[near, None])


def _rerouted(outages: Outages) -> list[np.ndarray]:
    """For each contingency, watched × lost branches: a power flow, on what is left, of a MW that each carried."""
    derived = outages.grid.derived
    if (key := (_rerouted, outages)) not in derived:
        watched = outages.in_known(outages.watched)
        every_lost = (outages.in_known(lost) for _, lost in outages.contingencies)
        derived[key] = [outages.known.tripped(lost).transfer_flows(lost)[watched] for lost in every_lost]
    return derived[key]
