"""From the platform's result to the final activations and flows: as cleared, or as the area delivers its positions."""

import numpy as np

from workers.clearing.market import NONE, TINY_MW, UP
from workers.hierarchical.balanced_sample import BalancedSample
from workers.hierarchical.disaggregation import Bounds, Delivery, Disaggregation
from workers.hierarchical.platform import Cleared
from workers.hierarchical.setting import Setting

UNPROVED = "The search among bids with a minimum or a link was cut short, so a better activation may exist."


def as_cleared(setting: Setting, cleared: Cleared, imbalance_mw: np.ndarray) -> BalancedSample:
    """Exactly the bids that the platform accepted."""
    shortfall_mw = shortfall_by_node(setting, imbalance_mw, cleared.shortfall_mw)
    injection_mw = imbalance_mw + shortfall_mw + setting.activation_mw(cleared.accepted_mw)
    link_mw = setting.dc_links.changes_mw(cleared.flow_mw, injection_mw)
    return activated(setting, cleared, cleared.accepted_mw, imbalance_mw, shortfall_mw, link_mw)


def activated(
    setting: Setting,
    cleared: Cleared,
    accepted_mw: np.ndarray,
    imbalance_mw: np.ndarray,
    shortfall_mw: np.ndarray,
    link_mw: np.ndarray,
) -> BalancedSample:
    """The power flow of these activations and changes on the DC links."""
    injection_mw = imbalance_mw + shortfall_mw + setting.activation_mw(accepted_mw)
    flow_mw, injection_mw = setting.dc_links.power_flow(injection_mw, link_mw)
    return BalancedSample(
        accepted_mw,
        flow_mw,
        shortfall_mw + stranded_mw(setting, injection_mw),
        border_flow_mw=cleared.flow_mw,
        zone_price=cleared.price,
        delivery_cost_eur_per_h=(setting.bid_cost * accepted_mw)[setting.own].sum(),
    )


class Activation:
    """Step 4a for one sample after another."""

    def __init__(self, setting: Setting) -> None:
        self.setting = setting
        self.disaggregation = Disaggregation(setting.sensitivities, setting.own_bids, defer=not setting.literal)

    def delivered(
        self, cleared: Cleared, imbalance_mw: np.ndarray, from_bids: bool = False, only_replacing: bool = False
    ) -> tuple[Delivery, BalancedSample]:
        """The cheapest way to the cleared positions within the area's limits.

        Args:
            cleared: the platform's result.
            imbalance_mw: by node.
            from_bids: the platform saw the area's bids themselves, so their rules allow the positions.
            only_replacing: no zone may activate more in either direction than was cleared.
        """
        setting = self.setting
        links = setting.dc_links
        bounds_mw = bounds_from_outside(setting, cleared.accepted_mw)
        position_mw = cleared.position_mw.copy()
        if not from_bids and not setting.market_bids.plain[setting.own].all():
            zones = setting.area_zones
            position_mw[zones] = self.disaggregation.nearest_deliverable_mw(position_mw[zones], bounds_mw)
        undelivered_mw = cleared.position_mw - position_mw
        shortfall_mw = shortfall_by_node(setting, imbalance_mw, cleared.shortfall_mw)
        shortfall_mw += setting.spread_over_loads(undelivered_mw)

        accepted_mw = np.where(setting.own, 0.0, cleared.accepted_mw)
        outside_mw = imbalance_mw + shortfall_mw + setting.activation_mw(accepted_mw)
        # The links' setpoints come before the area's bids are chosen, so they assume each position at the zone's bids.
        link_mw = links.changes_mw(cleared.flow_mw, outside_mw + setting.spread_over_bids(position_mw))
        flow_mw, injection_mw = links.power_flow(outside_mw, link_mw)
        bids = setting.market_bids
        upward_mw = setting.market.by_zone(bids.zone, cleared.accepted_mw * (bids.sign == UP))
        delivery = self.disaggregation.solve(
            position_mw[setting.area_zones],
            setting.sensitivities.loading_mw(flow_mw, injection_mw),
            flow_mw[setting.area.links],
            bounds_mw,
            upward_mw[setting.area_zones] if only_replacing else None,
            cleared.accepted_mw[setting.own] if from_bids else None,
        )

        accepted_mw[setting.own] = delivery.accepted_mw
        link_mw[np.searchsorted(links.branches, setting.area.links)] += delivery.link_change_mw
        outcome = activated(setting, cleared, accepted_mw, imbalance_mw, shortfall_mw, link_mw)
        outcome.undelivered_mw = undelivered_mw
        outcome.note = "" if delivery.proved else UNPROVED
        return delivery, outcome


def bounds_from_outside(setting: Setting, accepted_mw: np.ndarray) -> Bounds | None:
    """By bid of the area: what the activations outside it leave of a group that reaches across. None if none can."""
    bids = setting.market_bids
    own = setting.own
    if bids.plain[own].all():
        return None
    taken = ~own & (accepted_mw > 0) & (bids.exclusive != NONE)
    most_mw = bids.quantity_mw * ~np.isin(bids.exclusive, bids.exclusive[taken])
    joined = ~own & (bids.inclusive != NONE)
    share = np.full(bids.inclusive.max() + 2, np.nan)  # by group, and last for none
    share[bids.inclusive[joined]] = (accepted_mw / bids.quantity_mw)[joined]
    held_mw = share[bids.inclusive] * bids.quantity_mw
    return np.nan_to_num(held_mw)[own], np.where(np.isnan(held_mw), most_mw, held_mw)[own]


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
