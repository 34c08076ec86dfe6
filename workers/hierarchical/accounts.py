"""An outcome's measures, its settlement and its providers' lost opportunity costs."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from workers.grid.limits import NO_BRANCH
from workers.hierarchical.balanced_sample import BalancedSample
from workers.hierarchical.designs import Design
from workers.hierarchical.overloads import Overloads, overloads_of, reached_limits
from workers.hierarchical.setting import Setting
from workers.hierarchical.settlement import ADS, TSO, Links, lost_opportunity_eur_per_h, settle
from workers.hierarchical.tso_opportunity import TsoOpportunity, prices_differ


@dataclass
class Account:
    """One sample's figures under one design."""

    measures: dict[str, float]
    position_mw: np.ndarray  # by zone
    ledger_eur: np.ndarray | None = None  # items × parties
    lost_eur: np.ndarray | None = None  # at node prices, then at the platform's × providers
    overloads: Overloads = field(default_factory=Overloads.none)
    reached: np.ndarray = field(default_factory=lambda: np.zeros(0, dtype=int))  # among the snapshot's limits


class Accountant:
    """Keeps what every sample's account shares."""

    def __init__(self, setting: Setting, design: Design) -> None:
        self.setting = setting
        self.design = design
        grid = setting.grid
        area = setting.area
        borders = setting.market.borders
        own = setting.bids[setting.own]
        self.provider, self.providers = pd.factorize(own["provider"].mask(own["provider"] == "", own["bid"]), sort=True)
        self.branches = Links.between(grid.from_node, grid.to_node, area.inside)
        self.borders = Links.between(borders.from_zone, borders.to_zone, setting.zones.isin(area.zones))

    def account(self, imbalance_mw: np.ndarray, outcome: BalancedSample) -> Account:
        """The measures, and the settlement if the design sets prices."""
        setting = self.setting
        area = setting.area
        activation_mw = setting.activation_mw(outcome.accepted_mw)
        bids = setting.market_bids
        cost = setting.bid_cost * outcome.accepted_mw
        loading_mw = setting.snapshot.limits.loading_mw(outcome.flow_mw)
        overloads = overloads_of(setting, imbalance_mw, outcome, loading_mw)
        in_area = setting.is_area_limit[overloads.limit]
        is_line_group = setting.snapshot.limits.branch[overloads.limit] == NO_BRANCH
        measures = {
            "area_cost_eur_per_h": cost[setting.own].sum(),
            "system_cost_eur_per_h": cost.sum(),
            "area_overload_mw": overloads.overload_mw @ in_area,
            "own_overload_mw": overloads.own_mw @ in_area,
            "through_overload_mw": (overloads.overload_mw - overloads.own_mw) @ in_area,
            "avoidable_overload_mw": outcome.avoidable_overload_mw,
            "rule_breach_mw": 0.0 if bids.plain.all() else bids.breach_mw(outcome.accepted_mw[None]).item(),
            "system_overload_mw": overloads.overload_mw.sum(),
            "line_group_excess_mw": overloads.overload_mw @ is_line_group,
            "area_export_mw": activation_mw[area.nodes].sum(),
            "offer_cost_eur_per_h": outcome.offer_cost_eur_per_h,
            "delivery_cost_eur_per_h": outcome.delivery_cost_eur_per_h,
            "offer_loss_eur_per_h": outcome.offer_loss_eur_per_h,
            "shortfall_mw": np.abs(outcome.shortfall_mw).sum(),
        }
        account = Account(measures, setting.by_zone(activation_mw), overloads=overloads)
        account.reached = reached_limits(setting, loading_mw, overloads)
        if outcome.node_price is not None:
            met_mw = imbalance_mw + outcome.shortfall_mw
            if outcome.undelivered_mw is not None:  # that shortfall is no party's imbalance
                met_mw -= setting.spread_over_loads(outcome.undelivered_mw)
            self._settle(account, outcome, outcome.node_price, activation_mw, met_mw)
        return account

    def _settle(
        self,
        account: Account,
        outcome: BalancedSample,
        node_price: np.ndarray,
        activation_mw: np.ndarray,
        met_mw: np.ndarray,
    ) -> None:
        """`met_mw` is the imbalance that was balanced; nobody pays for the rest."""
        setting = self.setting
        hours = setting.options["hours"]
        nodes = setting.area.nodes
        if outcome.zone_price is None or outcome.border_flow_mw is None:  # one nodal market stands in for the platform
            platform_price = node_price
            rents = self.branches.rents_eur_per_h(node_price, outcome.flow_mw - setting.snapshot.base_flow_mw)
        else:
            platform_price = outcome.zone_price[setting.node_zone]
            rents = self.borders.rents_eur_per_h(outcome.zone_price, outcome.border_flow_mw)
        paid = node_price if setting.options["pricing"] == "nodal" else platform_price
        # A bid that replaces a blocked one is paid its own price, where the platform's would not cover that.
        premium = outcome.offer_loss_eur_per_h if self.design.method == "bid_blocking" else 0.0
        ledger = settle(activation_mw[nodes], met_mw[nodes], platform_price[nodes], paid[nodes], rents, hours, premium)

        blank = np.full(len(self.providers), np.nan)
        at_nodal = blank if self.design.offers_bids else hours * self._lost_eur_per_h(outcome, node_price)
        at_zonal = hours * self._lost_eur_per_h(outcome, platform_price) if self.design.uses_platform else blank
        account.ledger_eur = ledger
        account.lost_eur = np.array([at_nodal, at_zonal])
        account.measures |= {
            "ads_position_eur": ledger[:, ADS].sum() if self.design.uses_platform else np.nan,
            "tso_position_eur": ledger[:, [TSO, ADS]].sum(),
            "lost_at_nodal_prices_eur": at_nodal.sum(),
            "lost_at_zonal_prices_eur": at_zonal.sum(),
        }
        for kind, price, lost in (("nodal", node_price, at_nodal), ("zonal", platform_price, at_zonal)):
            if lost is not blank and self.design.uses_platform:
                lost_eur_per_h = self._tso_lost_eur_per_h(price, activation_mw, outcome.flow_mw)
                account.measures[f"tso_lost_at_{kind}_prices_eur"] = hours * lost_eur_per_h

    @cached_property
    def _tso_opportunity(self) -> TsoOpportunity:
        return TsoOpportunity(self.setting)

    def _tso_lost_eur_per_h(self, price: np.ndarray, activation_mw: np.ndarray, flow_mw: np.ndarray) -> float:
        if not prices_differ(price[self.setting.book.nodal_bids.node]):
            return 0.0
        return self._tso_opportunity.lost_eur_per_h(price, activation_mw, flow_mw)

    def _lost_eur_per_h(self, outcome: BalancedSample, price: np.ndarray) -> np.ndarray:
        bids = self.setting.book.nodal_bids
        margin = bids.sign * (price[bids.node] - bids.price)
        lost = lost_opportunity_eur_per_h(margin, bids.quantity_mw, outcome.accepted_mw[self.setting.own])
        return np.bincount(self.provider, lost, len(self.providers))
