"""Each design's way from a sample of imbalances to the final activations and flows."""

from collections.abc import Collection
from typing import Protocol

import numpy as np

from workers.clearing.auction import Unbalanced
from workers.clearing.market import TINY_MW
from workers.distributed.procedure import Coordinator, Settings
from workers.grid.optimum import NodalOptimum
from workers.hierarchical.balanced_sample import BalancedSample, CannotBalance
from workers.hierarchical.designs import Design
from workers.hierarchical.disaggregation import Delivery, Disaggregation
from workers.hierarchical.offers import Offers, offer_cost_eur_per_h, residual_supply, rsf_offers
from workers.hierarchical.platform import Cleared, Platform
from workers.hierarchical.pricing import Pricing
from workers.hierarchical.setting import Setting


class Chain(Protocol):
    """A design, compiled and ready for samples."""

    def run(self, imbalance_mw: np.ndarray) -> BalancedSample:
        """Balance one sample, given by node. Raises CannotBalance if the design finds no way."""


def build_chain(setting: Setting, design: Design, offers: Offers, withheld: Collection[int]) -> Chain:
    """Builds and compiles the design's models. Each sample after that only moves their bounds."""
    if design.method == "opf":
        return Nodal(setting)
    if design.method == "distributed":
        return Distributed(setting)
    return RawBids(setting, withheld) if design.offers_bids else Curves(setting, design, offers)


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


class _Zonal:
    """Steps 3 and 4a, which all designs with a platform share."""

    def __init__(self, setting: Setting, seen: np.ndarray, offers: Offers) -> None:
        self.setting = setting
        self.platform = Platform(setting, seen, offers)
        self.disaggregation = Disaggregation(setting.sensitivities)

    def clear_and_deliver(self, imbalance_mw: np.ndarray, as_cleared: bool) -> tuple[Cleared, Delivery, BalancedSample]:
        setting = self.setting
        links = setting.dc_links
        try:
            cleared = self.platform.clear(setting.by_zone(imbalance_mw))
        except Unbalanced as error:
            raise CannotBalance(str(error)) from None
        shortfall_mw = shortfall_by_node(setting, imbalance_mw, cleared.shortfall_mw)
        given_mw = imbalance_mw + shortfall_mw
        accepted_mw = np.where(setting.own, 0.0, cleared.accepted_mw)
        outside_mw = given_mw + setting.activation_mw(accepted_mw)
        # The links' setpoints come before the area's bids are chosen, so they assume each position at the zone's bids.
        link_mw = links.changes_mw(cleared.flow_mw, outside_mw + setting.spread_over_bids(cleared.position_mw))
        flow_mw, injection_mw = links.power_flow(outside_mw, link_mw)
        position_mw = cleared.position_mw[setting.area_zones]
        delivery = self.disaggregation.solve(
            position_mw, setting.sensitivities.loading_mw(flow_mw, injection_mw), flow_mw[setting.area.links]
        )

        accepted_mw[setting.own] = cleared.accepted_mw[setting.own] if as_cleared else delivery.accepted_mw
        injection_mw = given_mw + setting.activation_mw(accepted_mw)
        if as_cleared:
            link_mw = links.changes_mw(cleared.flow_mw, injection_mw)
        else:
            link_mw[np.searchsorted(links.branches, setting.area.links)] += delivery.link_change_mw
        flow_mw, injection_mw = links.power_flow(injection_mw, link_mw)
        outcome = BalancedSample(accepted_mw, flow_mw, shortfall_mw + stranded_mw(setting, injection_mw))
        outcome.border_flow_mw = cleared.flow_mw
        outcome.zone_price = cleared.price
        outcome.delivery_cost_eur_per_h = setting.bid_cost[setting.own] @ delivery.accepted_mw
        return cleared, delivery, outcome


class RawBids(_Zonal):
    """Merit order and bid filtering: the bids are activated as cleared, whatever that overloads."""

    def __init__(self, setting: Setting, withheld: Collection[int]) -> None:
        super().__init__(setting, ~np.isin(np.arange(len(setting.bids)), list(withheld)), {})

    def run(self, imbalance_mw: np.ndarray) -> BalancedSample:
        setting = self.setting
        cleared, _, outcome = self.clear_and_deliver(imbalance_mw, as_cleared=True)
        outcome.offer_cost_eur_per_h = (setting.bid_cost * cleared.accepted_mw)[setting.own].sum()
        outcome.node_price = cleared.price[setting.node_zone]
        return outcome


class Curves(_Zonal):
    """The area offers curves, and delivers what is cleared within its limits."""

    def __init__(self, setting: Setting, design: Design, offers: Offers) -> None:
        super().__init__(setting, ~setting.own, offers)
        self.design = design
        self.offers = offers
        self.pricing = Pricing(setting.sensitivities)
        self.supply = residual_supply(setting) if design.clairvoyant else None

    def run(self, imbalance_mw: np.ndarray) -> BalancedSample:
        setting = self.setting
        offers = self.offers
        notes = list[str]()
        if self.supply:
            offers, notes = rsf_offers(setting, self.supply, self.design, imbalance_mw)
            self.platform.offer(offers, spare=True)
        cleared, delivery, outcome = self.clear_and_deliver(imbalance_mw, as_cleared=False)
        outcome.node_price = np.full(len(imbalance_mw), np.nan)
        outcome.node_price[setting.area.nodes] = self.pricing.solve(delivery, cleared.price[setting.area_zones])
        position_mw, price = (
            dict(zip(setting.area.zones, by_zone[setting.area_zones].tolist(), strict=True))
            for by_zone in (cleared.position_mw, cleared.price)
        )
        outcome.offer_cost_eur_per_h = offer_cost_eur_per_h(self.design, offers, position_mw)
        outcome.offer_loss_eur_per_h = sum(
            offers[zone].loss_eur_per_h(position_mw[zone], price[zone]) for zone in offers
        )
        outcome.offers = offers if self.supply else {}
        outcome.note = " ".join(notes)
        return outcome


def shortfall_by_node(setting: Setting, imbalance_mw: np.ndarray, zone_shortfall_mw: np.ndarray) -> np.ndarray:
    """A zone's shortfall cancels the imbalances that cause it, pro rata."""
    if not zone_shortfall_mw.any():
        return np.zeros(len(imbalance_mw))
    wanted_mw = zone_shortfall_mw[setting.node_zone]
    cause_mw = np.abs(imbalance_mw) * (imbalance_mw * wanted_mw < 0)
    return wanted_mw * cause_mw / np.maximum(setting.by_zone(cause_mw), TINY_MW)[setting.node_zone]


def stranded_mw(setting: Setting, injection_mw: np.ndarray) -> np.ndarray:
    """By node: what an AC island is left short of, when the platform schedules a flow that no branch can carry."""
    grid = setting.grid
    stranded = np.zeros(len(injection_mw))
    left_mw = np.bincount(grid.island, injection_mw)
    stranded[grid.reference] = np.where(np.abs(left_mw) > 100 * TINY_MW, -left_mw, 0)
    return stranded
