"""What each unit of a central-scheduling zone can offer: equations 1 to 11 of Roumkos, Biskas and Marneris (2021).

Each equation bounds one unit's output from one side, so the optimum is the tightest bound and needs no solver.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from workers.clearing.market import HOURS, NONE, TINY_MW, UP, Bids

MINUTES = 60 * HOURS
LIMITS = {
    "state": "Operating state",
    "technical": "Technical limit and reserves",
    "shutdown": "Shutdown ahead",
    "agc": "AGC limit and aFRR",
    "ramp": "Ramp rate",
    "next_reserves": "Next period's reserves",
    "next_agc": "Next period's AGC limit",
}
Units = Mapping[str, np.ndarray]
Range = tuple[np.ndarray, np.ndarray]  # the lowest and highest output in MW, infinite where a limit does not apply


@dataclass(frozen=True)
class Conversion:
    """The room that each of `LIMITS` leaves each unit, before any mandatory move. Negative room forces one."""

    unit: np.ndarray
    zone: np.ndarray
    room_up_mw: np.ndarray  # by limit and unit
    room_down_mw: np.ndarray

    @cached_property
    def mandatory_mw(self) -> np.ndarray:
        return np.maximum(-self.room_down_mw.min(axis=0), 0) - np.maximum(-self.room_up_mw.min(axis=0), 0)

    @property
    def conflicting(self) -> np.ndarray:
        """No output meets all of the unit's limits."""
        return self.room_up_mw.min(axis=0) + self.room_down_mw.min(axis=0) < -TINY_MW

    @property
    def up_mw(self) -> np.ndarray:
        return np.maximum(self.room_up_mw.min(axis=0) - self.mandatory_mw, 0)

    @property
    def down_mw(self) -> np.ndarray:
        return np.maximum(self.room_down_mw.min(axis=0) + self.mandatory_mw, 0)

    @property
    def binding(self) -> tuple[np.ndarray, np.ndarray]:
        """The name of the limit that bounds each unit's up offer, and its down offer."""
        names = np.array(list(LIMITS), dtype=object)
        return names[self.room_up_mw.argmin(axis=0)], names[self.room_down_mw.argmin(axis=0)]


def convert(units: pd.DataFrame, following: pd.DataFrame) -> Conversion:
    """`following` holds the next period's row for each row of `units`, all blank where there is none."""
    now, then = ({name: frame[name].to_numpy() for name in frame} for frame in (units, following))
    then["agc"] = following["agc"].eq(True).to_numpy()
    running = now["state"] == "dispatch"
    ramps_on = running & (then["state"] == "dispatch")
    ranges = [
        _where(~running, state_range(now)),
        _where(running, technical_range(now)),
        _where(running & np.isin(then["state"], ["desync", "off"]), shutdown_range(now)),
        _where(running & now["agc"], agc_range(now)),
        _where(running, ramp_range(now)),
        _where(ramps_on, within_reach(now, technical_range(then))),
        _where(ramps_on & then["agc"], within_reach(now, agc_range(then))),
    ]
    lowest, highest = np.array(ranges, dtype=float).transpose(1, 0, 2)
    room_up = highest - now["schedule_mw"] - now["rr_up_mw"]
    room_down = now["schedule_mw"] - now["rr_down_mw"] - lowest
    return Conversion(now["unit"], now["zone"], room_up, room_down)


def state_range(units: Units) -> Range:
    """Equations 2 and 3 outside normal dispatch: the output is fixed in soak and desync, and otherwise nil."""
    output = np.where(np.isin(units["state"], ["soak", "desync"]), units["fixed_mw"], 0.0)
    return _less_reserves(units, output, output)


def technical_range(units: Units) -> Range:
    """Equations 2 and 3."""
    return _less_reserves(units, units["min_mw"], units["max_mw"])


def shutdown_range(units: Units) -> Range:
    """The last term of equation 3: a unit ends its dispatch at its technical minimum."""
    return _less_reserves(units, np.full(len(units["min_mw"]), -np.inf), units["min_mw"])


def agc_range(units: Units) -> Range:
    """Equations 4 and 5."""
    lowest = np.where(np.isnan(units["agc_min_mw"]), units["min_mw"], units["agc_min_mw"])
    highest = np.where(np.isnan(units["agc_max_mw"]), units["max_mw"], units["agc_max_mw"])
    return lowest + units["afrr_down_mw"], highest - units["afrr_up_mw"]


def ramp_range(units: Units) -> Range:
    """Equations 6 and 7."""
    start = units["initial_mw"]
    return start - MINUTES * units["ramp_down_mw_per_min"], start + MINUTES * units["ramp_up_mw_per_min"]


def within_reach(units: Units, later: Range) -> Range:
    """Equations 8 to 11: the outputs from which the next period's range is one ramp away."""
    return later[0] - MINUTES * units["ramp_up_mw_per_min"], later[1] + MINUTES * units["ramp_down_mw_per_min"]


def cut_to_offers(bids: Bids, unit: np.ndarray, conversion: Conversion) -> Bids:
    """The bids once each unit's fit its offer, the worst price cut first. `unit` is NONE for other bids."""
    order = _serving_order(bids)
    while True:
        granted_mw = _share_room(bids, order[unit[order] != NONE], unit, conversion)
        cut = reduced(bids, granted_mw)
        # A bid that cannot use its room drops out, and the room goes to the next.
        if not (dropped := (unit != NONE) & (granted_mw > 0) & (cut.quantity_mw == 0)).any():
            return cut
        bids = reduced(bids, bids.quantity_mw * ~dropped)


def reduced(bids: Bids, quantity_mw: np.ndarray) -> Bids:
    """The bids with lower quantities, carried through to the bids tied to them. One cut below its minimum is gone."""
    if (quantity_mw == bids.quantity_mw).all():
        return bids
    share = np.divide(quantity_mw, bids.quantity_mw, out=np.ones(len(bids)), where=bids.quantity_mw > 0)
    (dependent, required), steps = bids.requirements, np.flatnonzero(bids.previous != NONE)
    while True:
        less = np.where(share * bids.quantity_mw < bids.minimum_mw - TINY_MW, 0.0, share)
        np.minimum.at(less, dependent, less[required])
        less[steps[less[bids.previous[steps]] < 1]] = 0
        if (less == share).all():
            break
        share = less
    quantity_mw = np.where(share < 1, (share * bids.quantity_mw).round(9), bids.quantity_mw)
    return replace(bids, quantity_mw=quantity_mw, minimum_mw=np.minimum(bids.minimum_mw, quantity_mw))


def _serving_order(bids: Bids) -> np.ndarray:
    """Merit order, but with no child before its parent."""
    merit = bids.sign * bids.price
    depth = np.zeros(len(bids))
    ancestor = bids.parent.copy()
    while (child := ancestor != NONE).any():
        merit[child] = np.maximum(merit[child], merit[ancestor[child]])
        depth[child] += 1
        ancestor[child] = bids.parent[ancestor[child]]
    return np.lexsort((depth, merit))


def _share_room(bids: Bids, order: np.ndarray, unit: np.ndarray, conversion: Conversion) -> np.ndarray:
    """Members of an exclusive group are alternatives, so together they use only as much room as the largest."""
    quantity_mw, cut = bids.quantity_mw, bids.quantity_mw.copy()
    up_mw, down_mw = conversion.up_mw.tolist(), conversion.down_mw.tolist()
    used: dict[tuple[int, float], dict[int, float]] = {}
    for bid in order.tolist():
        claims = used.setdefault((unit[bid], bids.sign[bid]), {})
        claim = bids.exclusive[bid] if bids.exclusive[bid] != NONE else NONE - 1 - bid
        offer_mw = (up_mw if bids.sign[bid] == UP else down_mw)[unit[bid]]
        cut[bid] = max(min(cut[bid], offer_mw - sum(claims.values()) + claims.get(claim, 0.0)), 0.0)
        claims[claim] = max(claims.get(claim, 0.0), cut[bid])
    return np.where(cut > quantity_mw - TINY_MW, quantity_mw, cut.round(9))


def _less_reserves(units: Units, lowest: np.ndarray, highest: np.ndarray) -> Range:
    return lowest + units["fcr_down_mw"] + units["afrr_down_mw"], highest - units["fcr_up_mw"] - units["afrr_up_mw"]


def _where(applies: np.ndarray, limits: Range) -> Range:
    return np.where(applies, limits[0], -np.inf), np.where(applies, limits[1], np.inf)
