"""Batteries of several sizes as investments: a year's saving, its payback and its net present value."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from workers.microgrid.options import SIZES, sweep_points
from workers.microgrid.results import SIZING
from workers.microgrid.site import Site

DAYS_PER_YEAR = 365
Size = dict[str, float]  # battery_kwh and battery_kw


def own_size(options: Mapping[str, Any]) -> Size:
    return {name: options[name] for name in ("battery_kwh", "battery_kw")}


def sizes(options: Mapping[str, Any]) -> list[Size]:
    """Those to compare. A battery's price without a sweep asks about the study's own size."""
    return sweep_points(options, SIZES) or [own_size(options)] * _is_priced(options)


def _is_priced(options: Mapping[str, Any]) -> bool:
    return options["battery_eur_per_kwh"] is not None or options["battery_eur_per_kw"] is not None


def investment_eur(options: Mapping[str, Any]) -> float:
    """What the battery of these options costs; NaN if no price is given."""
    if not _is_priced(options):
        return np.nan
    return sum(options[f"battery_{unit}"] * (options[f"battery_eur_per_{unit}"] or 0) for unit in ("kwh", "kw"))


def payback_years(price_eur: float, yearly_saving_eur: float) -> float:
    """Without interest; NaN for never."""
    return price_eur / yearly_saving_eur if yearly_saving_eur > 1e-6 else np.nan


def share_of_year(site: Site) -> float:
    return float(site.day_shares.sum()) / DAYS_PER_YEAR


def sizing_table(site: Site, options: Mapping[str, Any], rows: Sequence[Mapping[str, float]]) -> pd.DataFrame:
    """Each row has a size, its `mean_reserve_kw`, and what it saves over the days by source: energy, peak, reserve."""
    if not rows:
        return SIZING.frame()
    given = pd.DataFrame(rows)
    share = share_of_year(site)
    savings = {f"{source}_saving_eur": given[source] / share for source in ("energy", "peak", "reserve")}
    yearly_eur = pd.DataFrame(savings).sum(axis=1)
    prices_eur = pd.Series([investment_eur({**options, **row}) for row in rows])
    annuity = ((1 + options["discount_rate"]) ** -np.arange(1.0, options["lifetime_years"] + 1)).sum()
    return SIZING.frame(
        given[["battery_kwh", "battery_kw", "mean_reserve_kw"]].assign(
            **savings,
            yearly_saving_eur=yearly_eur,
            investment_eur=prices_eur,
            payback_years=list(map(payback_years, prices_eur, yearly_eur)),
            npv_eur=annuity * yearly_eur - prices_eur,
            share_of_year=share,
        )
    )
