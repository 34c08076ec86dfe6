"""What a schedule costs, by component, worked out from the schedule alone. Income counts as negative."""

import numpy as np
import pandas as pd

from workers.microgrid.model import tariff_tiers
from workers.microgrid.options import HOURS, Terms
from workers.microgrid.site import Site

COMPONENTS = {
    "energy": "Day-ahead energy",
    "intraday": "Deviations from the declaration",
    "peak": "Peak power",
    "wear": "Battery wear",
    "reserve": "Reserve income",
    "activation": "Activation income",
}
STORED_ENERGY = "Change in stored energy"


def billed_peak_kw(grid_kw: pd.Series, contracted_kw: float | None) -> float:
    return float(max(tariff_tiers(max(grid_kw.max(), 0), contracted_kw)))


def bill(
    site: Site, terms: Terms, schedule: pd.DataFrame, reserve_kw: np.ndarray, contracted_kw: float | None
) -> dict[str, float]:
    """Equations 4 to 10, for a row per interval with the battery's power and the declared and actual exchange."""
    price, grid_kw = site.price_eur_per_kwh, schedule["grid_kw"].to_numpy()
    deviation_kw = np.abs(grid_kw - schedule["declared_kw"].to_numpy())
    return {
        "energy": HOURS * float(price @ grid_kw),
        "intraday": HOURS * terms.intraday_factor * float(np.abs(price) @ deviation_kw),
        "peak": terms.peak_eur_per_kw * billed_peak_kw(schedule["grid_kw"], contracted_kw),
        "wear": HOURS * terms.degradation_eur_per_kwh * float((schedule["charge_kw"] + schedule["discharge_kw"]).sum()),
        "reserve": -terms.reserve_eur_per_kw * float(site.day_shares @ reserve_kw),
        "activation": -HOURS * terms.activation_eur_per_kwh * float(schedule["delivered_kw"].sum()),
    }


def rollout_bill(
    site: Site, terms: Terms, control: pd.DataFrame, reserve_kw: np.ndarray, contracted_kw: float | None
) -> pd.Series:
    """A rollout need not end as full as it began, so the difference is valued at the mean price."""
    costs = {COMPONENTS[name]: eur for name, eur in bill(site, terms, control, reserve_kw, contracted_kw).items()}
    stored_kwh = terms.stored_kwh(control["charge_kw"], control["discharge_kw"]).sum()
    return pd.Series(costs | {STORED_ENERGY: -stored_kwh * site.price_eur_per_kwh.mean()}) + 0.0
