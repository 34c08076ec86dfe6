"""Each design's way from a sample of imbalances to the final activations and flows."""

import math
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import cached_property
from typing import Protocol

import numpy as np

from workers.clearing.auction import Unbalanced
from workers.clearing.market import TINY_MW
from workers.distributed.procedure import Coordinator, Settings
from workers.errors import StudyError
from workers.grid.optimum import NodalOptimum
from workers.hierarchical.activation import Activation, as_cleared, bounds_from_outside
from workers.hierarchical.balanced_sample import NO_DELIVERY_COST, UNPRICED, BalancedSample, CannotBalance
from workers.hierarchical.designs import Design
from workers.hierarchical.disaggregation import Delivery
from workers.hierarchical.nodal_platform import NodalPlatform
from workers.hierarchical.offers import Offers, offer_cost_eur_per_h, residual_supply, rsf_offers
from workers.hierarchical.platform import Cleared, Platform
from workers.hierarchical.pricing import Pricing
from workers.hierarchical.setting import Setting
from workers.hierarchical.statistics import NOTICEABLE_MW


class Chain(Protocol):
    """A design, compiled and ready for samples."""

    def run(self, imbalance_mw: np.ndarray) -> BalancedSample:
        """Balance one sample, given by node. Raises CannotBalance if the design finds no way."""


def build_chain(
    setting: Setting, design: Design, offers: Offers, withheld: Collection[int], border_factor: float = 1.0
) -> Chain:
    """Builds and compiles the design's models. Each sample after that only moves their bounds."""
    if design.scales_borders:
        return LimitedBorders(setting, design, offers, border_factor)
    if design.offers_curves:
        return Curves(setting, design, offers)
    others: dict[str, Callable[[Setting], Chain]] = {
        "opf": Nodal,
        "distributed": Distributed,
        "bid_blocking": Blocking,
        "hybrid": Hybrid,
    }
    return others[design.method](setting) if design.method in others else RawBids(setting, withheld)


class Nodal:
    """The optimum of the whole grid, with no platform."""

    def __init__(self, setting: Setting) -> None:
        self.optimum = NodalOptimum(setting.snapshot)

    def run(self, imbalance_mw: np.ndarray) -> BalancedSample:
        best = self.optimum.solve(imbalance_mw)
        note = "" if best.feasible else "No activation covers this sample within every limit."
        return BalancedSample(best.accepted_mw, best.flow_mw, best.shortfall_mw, node_price=best.node_price, note=note)


class Distributed:
    """Benders decomposition between the zones."""

    def __init__(self, setting: Setting) -> None:
        settings = Settings(algorithm=setting.options["algorithm"])
        self.setting = setting
        self.coordinator = Coordinator(setting.snapshot, setting.bids, setting.borders, settings)

    def run(self, imbalance_mw: np.ndarray) -> BalancedSample:
        found = self.coordinator.solve(imbalance_mw)
        if not found.balanced:
            raise CannotBalance(found.note)
        shortfall_mw = np.zeros(len(imbalance_mw))
        return BalancedSample(found.accepted_mw, found.flow_mw, shortfall_mw, found.border_flow_mw, note=found.note)


class RawBids:
    """Merit order and bid filtering: the bids are activated as cleared, whatever that overloads."""

    def __init__(self, setting: Setting, withheld: Collection[int] = ()) -> None:
        self.setting = setting
        self.platform = Platform(setting, ~np.isin(np.arange(len(setting.bids)), list(withheld)), {})
        self.activation = Activation(setting)

    def run(self, imbalance_mw: np.ndarray) -> BalancedSample:
        setting = self.setting
        cleared = _clear(self.platform, imbalance_mw)
        outcome = self._activate(cleared, imbalance_mw)
        outcome.offer_cost_eur_per_h = (setting.bid_cost * cleared.accepted_mw)[setting.own].sum()
        outcome.node_price = cleared.price[setting.node_zone]
        return outcome

    def _activate(self, cleared: Cleared, imbalance_mw: np.ndarray) -> BalancedSample:
        outcome = as_cleared(self.setting, cleared, imbalance_mw)
        try:
            delivered = self.activation.delivered(cleared, imbalance_mw, from_bids=True)[1]
        except StudyError:
            return replace(outcome, delivery_cost_eur_per_h=math.nan, note=NO_DELIVERY_COST)
        return replace(outcome, delivery_cost_eur_per_h=delivered.delivery_cost_eur_per_h, note=delivered.note)


class Blocking(RawBids):
    """Where the cleared bids overload the area, others of the same zone and direction take their place."""

    def _activate(self, cleared: Cleared, imbalance_mw: np.ndarray) -> BalancedSample:
        setting = self.setting
        outcome = as_cleared(setting, cleared, imbalance_mw)
        if setting.area_overload_mw(outcome.flow_mw) > TINY_MW:
            outcome = self.activation.delivered(cleared, imbalance_mw, from_bids=True, only_replacing=True)[1]
        bids = setting.market_bids
        beyond_price = np.nan_to_num(bids.sign * (bids.price - cleared.price[bids.zone])).clip(0)
        outcome.offer_loss_eur_per_h = beyond_price @ (outcome.accepted_mw - cleared.accepted_mw).clip(0)
        outcome.cleared_mw = cleared.accepted_mw
        return outcome


class Hybrid:
    """The platform keeps the area's limits itself. With divisible bids, its usual result stands if that does."""

    def __init__(self, setting: Setting) -> None:
        self.setting = setting
        self.platform = Platform(setting, np.ones(len(setting.bids), dtype=bool), {})
        self.pricing = _pricing(setting)

    @cached_property
    def within_limits(self) -> NodalPlatform:
        return NodalPlatform(self.setting)

    def run(self, imbalance_mw: np.ndarray) -> BalancedSample:
        setting = self.setting
        cleared = _clear(self.platform, imbalance_mw)
        outcome = as_cleared(setting, cleared, imbalance_mw)
        is_stranded = np.abs(outcome.shortfall_mw).sum() > np.abs(cleared.shortfall_mw).sum() + NOTICEABLE_MW
        # The usual result removes paradoxical blocks, and so may not be the cheapest.
        if is_stranded or not setting.market_bids.plain.all() or setting.area_overload_mw(outcome.flow_mw) > TINY_MW:
            cleared, outcome = self.within_limits.clear(cleared, imbalance_mw)
        loading_mw = setting.sensitivities.loading_mw(outcome.flow_mw, np.zeros(len(imbalance_mw)))
        bounds_mw = bounds_from_outside(setting, outcome.accepted_mw)
        delivery = Delivery(outcome.accepted_mw[setting.own], np.zeros(0), loading_mw, bounds_mw)
        _price_nodes(setting, self.pricing, delivery, cleared, outcome)
        outcome.offer_cost_eur_per_h = outcome.delivery_cost_eur_per_h
        return outcome


class Curves:
    """The area offers curves, and delivers what is cleared within its limits."""

    def __init__(self, setting: Setting, design: Design, offers: Offers) -> None:
        self.setting = setting
        self.design = design
        self.offers = offers
        self.platform = Platform(setting, ~setting.own, offers)
        self.activation = Activation(setting)
        self.supply = residual_supply(setting) if design.clairvoyant else None

    @cached_property
    def pricing(self) -> Pricing:
        return _pricing(self.setting)

    def flows_mw(self, imbalance_mw: np.ndarray, platform: Platform | None = None) -> np.ndarray | None:
        """By branch, without pricing, and on another platform if given. None if the sample has no outcome."""
        try:
            cleared = _clear(platform or self.platform, imbalance_mw, priced=False)
            return self.activation.delivered(cleared, imbalance_mw)[1].flow_mw
        except (CannotBalance, StudyError):
            return None

    def overloads(self, imbalance_mw: np.ndarray, platform: Platform) -> bool:
        """Whether the area is overloaded when this platform clears. A sample with no outcome counts as that."""
        flow_mw = self.flows_mw(imbalance_mw, platform)
        return flow_mw is None or self.setting.area_overload_mw(flow_mw) > NOTICEABLE_MW

    def scaled_platform(self, border_factor: float) -> Platform:
        return Platform(self.setting, ~self.setting.own, self.offers, border_factor)

    def run(self, imbalance_mw: np.ndarray) -> BalancedSample:
        setting = self.setting
        offers = self.offers
        notes = list[str]()
        if self.supply:
            offers, notes = rsf_offers(setting, self.supply, self.design, imbalance_mw)
            self.platform.offer(offers, spare=True)
        cleared = _clear(self.platform, imbalance_mw)
        delivery, outcome = self.activation.delivered(cleared, imbalance_mw)
        _price_nodes(setting, self.pricing, delivery, cleared, outcome)
        position_mw, price = (
            dict(zip(setting.area.zones, by_zone[setting.area_zones].tolist(), strict=True))
            for by_zone in (cleared.position_mw, cleared.price)
        )
        outcome.offer_cost_eur_per_h = offer_cost_eur_per_h(self.design, offers, position_mw)
        outcome.offer_loss_eur_per_h = sum(
            offers[zone].loss_eur_per_h(position_mw[zone], price[zone]) for zone in offers
        )
        outcome.offers = offers if self.supply else {}
        outcome.add_note(" ".join(notes))
        return outcome


class LimitedBorders(Curves):
    """Curves on scaled borders. An overload is tried again with the borders closed, to tell if it is avoidable."""

    def __init__(self, setting: Setting, design: Design, offers: Offers, border_factor: float) -> None:
        super().__init__(setting, design, offers)
        self.platform = self.scaled_platform(border_factor)
        self.closed = self.scaled_platform(0.0)

    def run(self, imbalance_mw: np.ndarray) -> BalancedSample:
        outcome = super().run(imbalance_mw)
        overload_mw = self.setting.area_overload_mw(outcome.flow_mw)
        is_avoidable = overload_mw > NOTICEABLE_MW and not self.overloads(imbalance_mw, self.closed)
        outcome.avoidable_overload_mw = overload_mw * is_avoidable
        return outcome


def _clear(platform: Platform, imbalance_mw: np.ndarray, priced: bool = True) -> Cleared:
    try:
        return platform.clear(platform.setting.by_zone(imbalance_mw), priced)
    except Unbalanced as error:
        raise CannotBalance(str(error)) from None


def _pricing(setting: Setting) -> Pricing:
    return Pricing(setting.sensitivities, setting.own_bids, defer=not setting.literal)


def _price_nodes(
    setting: Setting, pricing: Pricing, delivery: Delivery, cleared: Cleared, outcome: BalancedSample
) -> None:
    """NaN outside the area. An outcome that cannot be priced is kept, or its design would pass for unsafe."""
    try:
        area_price = pricing.solve(delivery, cleared.price[setting.area_zones], cleared.congestion)
    except StudyError:
        outcome.add_note(UNPRICED)
    else:
        outcome.node_price = np.full(len(setting.node_zone), np.nan)
        outcome.node_price[setting.area.nodes] = area_price
