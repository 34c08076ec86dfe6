"""What a schedule costs, by component, worked out from the schedule alone. Income counts as negative."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from workers.microgrid.options import HOURS
from workers.microgrid.peaks import EXCESS_FROM_SHARE, LEAST_BILLED_SHARE, Peaks
from workers.microgrid.site import Site
from workers.microgrid.terms import Terms

COMPONENTS = {
    "energy": "Day-ahead energy",
    "intraday": "Deviations from the declaration",
    "fees": "Grid fees",
    "peak": "Peak power",
    "wear": "Battery wear",
    "reserve": "Reserve income",
    "activation": "Activation income",
    "shortfall": "Shortfall charges",
}
STORED_ENERGY = "Change in stored energy"
# The three sources of a battery's saving. Each component belongs to one.
SOURCES = {
    "energy": ["energy", "intraday", "fees", "wear", "stored"],
    "peak": ["peak"],
    "reserve": ["reserve", "activation", "shortfall"],
}
Schedule: TypeAlias = pd.DataFrame | Mapping[str, np.ndarray]


def reserve_rates(site: Site, terms: Terms) -> np.ndarray:
    """What a kW of reserve earns in each interval, in €."""
    capacity = site.market.capacity_eur_per_kw
    return terms.reserve_eur_per_kw * site.step_shares if capacity is None else capacity


def step_costs(site: Site, terms: Terms, schedule: Schedule, steps: Any = slice(None)) -> dict[str, np.ndarray]:
    """The components that each interval has by itself. The schedule's values belong to these `steps` of the site."""
    price = site.price_eur_per_kwh[steps]
    grid_kw = np.asarray(schedule["grid_kw"])
    delivered_kw = np.asarray(schedule["delivered_kw"])
    throughput_kw = np.asarray(schedule["charge_kw"]) + np.asarray(schedule["discharge_kw"])
    costs = {
        "energy": HOURS * price * grid_kw,
        "intraday": HOURS * terms.intraday_factor * np.abs(price * (grid_kw - np.asarray(schedule["declared_kw"]))),
        "fees": terms.fees_eur(grid_kw.clip(0), (-grid_kw).clip(0)),
        "wear": HOURS * terms.degradation_eur_per_kwh * throughput_kw,
        "activation": -HOURS * terms.activation_eur_per_kwh * delivered_kw,
    }
    if (published := site.market.activation_eur_per_kwh) is not None and "shortfall_kw" in schedule:
        costs["activation"] = -HOURS * published[steps] * delivered_kw
        costs["shortfall"] = HOURS * published[steps] * np.asarray(schedule["shortfall_kw"])
    return costs


def costs_by_step(
    site: Site, terms: Terms, schedule: Schedule, reserve_kw: np.ndarray, contracted_kw: float | None
) -> dict[str, np.ndarray]:
    """Equations 4 to 10, for a row per interval. A period's peak is spread evenly over its days."""
    peaks = Peaks.of(site, terms)
    costs = step_costs(site, terms, schedule)
    daily_eur = peaks.cost_eur(np.asarray(schedule["grid_kw"]), contracted_kw) / np.bincount(
        peaks.period, site.step_shares
    )
    costs["peak"] = daily_eur[peaks.period] * site.step_shares
    paid_kw = np.asarray(schedule["paid_kw"]) if "paid_kw" in schedule else reserve_kw[site.day]
    costs["reserve"] = -reserve_rates(site, terms) * paid_kw
    return {name: costs[name] for name in COMPONENTS if name in costs}


def bill(
    site: Site, terms: Terms, schedule: Schedule, reserve_kw: np.ndarray, contracted_kw: float | None
) -> dict[str, float]:
    costs = costs_by_step(site, terms, schedule, reserve_kw, contracted_kw)
    return {name: float(eur.sum()) for name, eur in costs.items()}


def rollout_costs(
    site: Site, terms: Terms, control: pd.DataFrame, reserve_kw: np.ndarray, contracted_kw: float | None
) -> pd.DataFrame:
    """By interval. A rollout need not end as full as it began, so what it stores is valued at the mean price."""
    control = control.assign(**{name: 0.0 for name in ("delivered_kw", "shortfall_kw") if name not in control})
    stored_kwh = terms.stored_kwh(control["charge_kw"], control["discharge_kw"]).to_numpy()
    costs = costs_by_step(site, terms, control, reserve_kw, contracted_kw)
    return pd.DataFrame(costs | {"stored": -stored_kwh * site.price_eur_per_kwh.mean()}) + 0.0


def rollout_bill(
    site: Site, terms: Terms, control: pd.DataFrame, reserve_kw: np.ndarray, contracted_kw: float | None
) -> pd.Series:
    return in_words(rollout_costs(site, terms, control, reserve_kw, contracted_kw).sum(skipna=False))


def in_words(costs: Any) -> Any:
    """A series or frame whose index holds the components, under their names on the bill."""
    return costs.rename(COMPONENTS | {"stored": STORED_ENERGY})


def without_battery(site: Site, load_kw: np.ndarray) -> pd.DataFrame:
    """The schedule of a site that declares its forecast and draws this load."""
    idle = dict.fromkeys(("charge_kw", "discharge_kw", "delivered_kw", "paid_kw"), 0.0)
    return pd.DataFrame({"grid_kw": load_kw, "declared_kw": site.forecast_kw, **idle})


def planned_bill_without_battery(site: Site, terms: Terms) -> dict[str, float]:
    """A plan takes the forecast as true."""
    return bill(site, terms, without_battery(site, site.forecast_kw), np.zeros(0), None)


def costs_without_battery(site: Site, terms: Terms, contracted_kw: float | None) -> pd.DataFrame:
    """By interval. Where it is cheaper, the site would have contracted more than it does with its battery."""
    if contracted_kw is not None and terms.has_battery:
        peaks = Peaks.of(site, terms)
        kinks_kw = np.outer(peaks.highest_kw(site.actual_kw), [1 / EXCESS_FROM_SHARE, 1 / LEAST_BILLED_SHARE])
        contracts_kw = [contracted_kw, *kinks_kw[kinks_kw > contracted_kw].tolist()]
        contracted_kw = min(contracts_kw, key=lambda kw: peaks.cost_eur(site.actual_kw, kw).sum())
    return rollout_costs(site, terms, without_battery(site, site.actual_kw), np.zeros(0), contracted_kw)


def by_source(costs: Mapping[str, Any] | pd.Series | pd.DataFrame) -> dict[str, Any]:
    return {source: sum(costs[name] for name in names if name in costs) for source, names in SOURCES.items()}
