"""Step 2: the curves that the area offers, and the platform's bids that stand for them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from workers.clearing.market import DOWN, NONE, TINY_MW, UP, Bids
from workers.curves.curve import SAME_EUR_PER_H, Curve, Piece
from workers.curves.rsf import ResidualSupply
from workers.curves.worst_case import worst_case_curve
from workers.curves.worst_case.domain import fitted_domain
from workers.curves.worst_case.exposure import Exposure
from workers.curves.worst_case.ties import why_no_worst_case
from workers.hierarchical.designs import Design
from workers.hierarchical.setting import Setting


@dataclass(frozen=True)
class Offer:
    """One zone's curve. A strict one, the worst case, costs nothing unless some of it is accepted."""

    piece: Piece
    strict: bool = False

    @cached_property
    def must_take_mw(self) -> float:
        """The export nearest to zero."""
        return float(np.clip(0, self.piece.export_mw[0], self.piece.export_mw[-1]))

    @cached_property
    def fixed_eur_per_h(self) -> float:
        return float(np.interp(self.must_take_mw, *self.piece))

    def steps(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Sign, price and quantity, outwards from the volume that must be taken: up, then down."""
        curve = Curve((Piece(self.piece.export_mw - self.must_take_mw, self.piece.cost_eur_per_h),))
        steps = [(sign, *step) for sign, side in ((UP, "up"), (DOWN, "down")) for step in curve.steps(side)]
        sign, price, quantity_mw = np.array(steps).reshape(-1, 3).T
        return sign, price, quantity_mw

    def bids(self, zone: int) -> Bids:
        """Steps whose prices rise are taken in order unprompted. Only a fall in price needs an on/off decision."""
        sign, price, quantity_mw = self.steps()
        names = [f"curve {zone} step {step}" for step in range(len(sign))]
        plain: dict[str, Any] = {
            "zone": zone,
            "sign": sign,
            "price": price,
            "quantity_mw": quantity_mw,
            "protected": True,
        }
        has_fixed_cost = abs(self.fixed_eur_per_h) > SAME_EUR_PER_H
        if not self.strict or (Curve((self.piece,)).is_convex and not has_fixed_cost):
            return Bids.of(names, **plain)
        first = np.diff(sign, prepend=0) != 0
        cheaper = np.diff(sign * price, prepend=0) < 0
        before = np.arange(len(sign)) - 1
        return Bids.of(
            names,
            **plain,
            previous=np.where(~first & cheaper, before, NONE),
            parent=np.where(~first & ~cheaper, before, NONE),
            exclusive=np.where(first, 0, NONE),
            fixed_eur_per_h=first * has_fixed_cost * self.fixed_eur_per_h,
        )

    def cost_eur_per_h(self, position_mw: float) -> float:
        return 0.0 if self.strict and abs(position_mw) <= TINY_MW else float(np.interp(position_mw, *self.piece))

    def loss_eur_per_h(self, position_mw: float, price: float) -> float:
        """What the accepted volume costs beyond its pay. The cost of standing still is no part of the trade."""
        if abs(position_mw) <= TINY_MW or np.isnan(price):
            return 0.0
        idle = 0.0 if self.must_take_mw else self.cost_eur_per_h(0)
        return max(self.cost_eur_per_h(position_mw) - idle - price * position_mw, 0.0)


Offers = dict[str, Offer]  # by zone; one that has no offer is left out


def offer_cost_eur_per_h(design: Design, offers: Offers, position_mw: dict[str, float]) -> float:
    cost = sum(offer.cost_eur_per_h(position_mw[zone]) for zone, offer in offers.items())
    if design.method == "rsf" and design.coordination == "tight":
        # At zero, each zone's tight curve holds the same redispatch of the whole area, which happens only once.
        cost -= sum([offer.fixed_eur_per_h for offer in offers.values() if not offer.must_take_mw][1:])
    return cost


def residual_supply(setting: Setting) -> ResidualSupply:
    return ResidualSupply(setting.book, setting.options["hub"], setting.options["algorithm"])


def rsf_offers(
    setting: Setting, supply: ResidualSupply, design: Design, imbalance_mw: np.ndarray | None = None
) -> tuple[Offers, list[str]]:
    """The offers, and why a zone has none."""
    offers, notes = {}, []
    for zone in setting.area.zones:
        curve = supply.curve(zone, design.coordination, imbalance_mw, setting.options["breakpoints"])
        if curve.pieces:
            offers[zone] = Offer(curve.pieces[0].simplified())
            if len(offers[zone].piece.export_mw) == 1 and (reason := supply.why_cut_off(zone)):
                notes.append(reason)
        else:
            notes.append(f"Zone {zone} has no offer: none of its exports keeps the area within its limits.")
    return offers, notes


def worst_case_domain(setting: Setting, design: Design, zone: str) -> float:
    """The design's, or with `fit_domain` the largest up to that at which the zone can hold its position."""
    options = setting.options
    if not options["fit_domain"] or why_no_worst_case(setting.area, design.domain):
        return design.domain
    time_limit_s = options["time_limit_s"] / len(setting.area.zones)
    return fitted_domain(
        Exposure(setting.book, zone, design.domain, design.coordination, options["algorithm"], time_limit_s)
    )


def worst_case_offer(setting: Setting, design: Design, zone: str) -> tuple[Offers, list[str]]:
    options = setting.options
    time_limit_s = options["time_limit_s"] / len(setting.area.zones)
    outcome = worst_case_curve(
        setting.book, zone, design.domain, design.coordination, options["algorithm"], time_limit_s
    )
    if not outcome.curve.offered:
        return {}, [outcome.reason]
    bounded = f"Zone {zone} offers an upper bound, as the exact worst case would not finish within the time limit."
    return {zone: Offer(outcome.curve.offered.simplified(), strict=True)}, [] if outcome.exact else [bounded]


def curve_columns(offers: Offers) -> dict[str, np.ndarray]:
    pieces = [offer.piece for offer in offers.values()]
    export_mw, cost = np.hstack([np.zeros((2, 0)), *pieces])
    zone = np.repeat(np.array(list(offers), dtype=object), [len(piece.export_mw) for piece in pieces])
    return {"zone": zone, "export_mw": export_mw, "cost_eur_per_h": cost}


def offers_of(curves: pd.DataFrame, design: Design) -> Offers:
    """From one design's rows of `offer_curves`."""
    return {
        str(zone): Offer(Piece(*rows[["export_mw", "cost_eur_per_h"]].to_numpy().T), design.method == "worst_case")
        for zone, rows in curves.groupby("zone")
    }
