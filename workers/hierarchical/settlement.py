"""Step 5: who pays whom, and what providers lose by following their instructions."""

from dataclasses import dataclass

import numpy as np

from workers.hierarchical.results import ITEMS, PARTIES

TSO, BSP, BRP, ADS, PLATFORM = range(len(PARTIES))
PLATFORM_ENERGY, INTERNAL_RENT, BORDER_RENT, BSP_PAYMENTS, BRP_PAYMENTS = range(len(ITEMS))


@dataclass(frozen=True)
class Links:
    """The borders between zones, or the branches between nodes, as positions in an array of prices."""

    start: np.ndarray
    end: np.ndarray
    ends_inside: np.ndarray  # 0, 1 or 2 of its ends lie in the area

    @classmethod
    def between(cls, start: np.ndarray, end: np.ndarray, inside: np.ndarray) -> "Links":
        return cls(start, end, inside[start].astype(int) + inside[end])

    def rents_eur_per_h(self, price: np.ndarray, flow_mw: np.ndarray) -> tuple[float, float]:
        """The congestion rent inside the area, and the whole rent on its borders."""
        rent = np.nan_to_num(price[self.end] - price[self.start]) * flow_mw
        return rent[self.ends_inside == 2].sum(), rent[self.ends_inside == 1].sum()


def settle(
    activation_mw: np.ndarray,
    imbalance_mw: np.ndarray,
    platform_price: np.ndarray,
    local_price: np.ndarray,
    rents_eur_per_h: tuple[float, float],
    hours: float,
    premium_eur_per_h: float = 0.0,
) -> np.ndarray:
    """Items × parties, in euros received. The arrays run over the area's nodes.

    The premium is what providers are paid beyond their local price.
    """
    platform_price = np.nan_to_num(platform_price)
    local_price = np.nan_to_num(local_price)
    payments = (
        (PLATFORM_ENERGY, PLATFORM, TSO, platform_price @ imbalance_mw),
        (PLATFORM_ENERGY, PLATFORM, ADS, platform_price @ activation_mw),
        (INTERNAL_RENT, PLATFORM, TSO, rents_eur_per_h[0]),
        (BORDER_RENT, PLATFORM, TSO, rents_eur_per_h[1] / 2),
        (BSP_PAYMENTS, ADS, BSP, local_price @ activation_mw + premium_eur_per_h),
        (BRP_PAYMENTS, TSO, BRP, local_price @ imbalance_mw),
    )
    ledger = np.zeros((len(ITEMS), len(PARTIES)))
    for item, payer, payee, eur_per_h in payments:
        ledger[item, payer] -= hours * eur_per_h
        ledger[item, payee] += hours * eur_per_h
    return ledger


def lost_opportunity_eur_per_h(margin: np.ndarray, quantity_mw: np.ndarray, accepted_mw: np.ndarray) -> np.ndarray:
    """Per bid: its best profit less its actual one, given what a MW of it earns. No price, no opportunity."""
    margin = np.where(np.isnan(margin), 0, margin)
    return np.maximum(margin, 0) * quantity_mw - margin * accepted_mw
