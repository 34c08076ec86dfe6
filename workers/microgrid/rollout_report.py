"""What a rollout tells its owner: the bills, the saving by month and by day, and the warnings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from workers.microgrid import results
from workers.microgrid.bill import by_source, costs_without_battery, in_words, reserve_rates, rollout_costs
from workers.microgrid.burning import burning_warnings
from workers.microgrid.calls import Calls
from workers.microgrid.checks import battery_warnings
from workers.microgrid.contract import Contract
from workers.microgrid.deliveries import call_warnings, deliveries_of
from workers.microgrid.promise import Plan, promise_table, unplanned_warnings
from workers.microgrid.site import Site, site_of
from workers.phrases import counted, some
from workers.study import Bundle, Inputs

BILLS = {
    "sold": "cost_eur",
    "unsold": "cost_without_reserve_eur",
    "no battery": "cost_without_battery_eur",
    "no margin": "cost_without_margin_eur",
}
ROUNDING_KW = 1e-3


@dataclass(frozen=True)
class Steps:
    """What the site did under one contract."""

    contract: Contract
    calls: Calls
    control: pd.DataFrame

    def costs(self, site: Site) -> pd.DataFrame:
        contract = self.contract
        return rollout_costs(site, contract.terms, self.control, contract.reserve_kw, contract.contracted_peak_kw)

    def costs_without_battery(self, site: Site) -> pd.DataFrame:
        return costs_without_battery(site, self.contract.terms, self.contract.contracted_peak_kw)


def size_row(site: Site, sold: Steps) -> dict[str, float]:
    savings = by_source((sold.costs_without_battery(site) - sold.costs(site)).sum())
    return savings | {"mean_reserve_kw": float(sold.contract.reserve_kw.mean())}


def report(inputs: Inputs, cases: Mapping[str, Steps], plans: Sequence[Plan]) -> Bundle:
    site, sold = site_of(inputs, whole_days=False), cases["sold"]
    terms = sold.contract.terms
    reserve_kw = sold.contract.reserve_kw
    control = sold.control
    costs = {case: steps.costs(site) for case, steps in cases.items()} | {
        "no battery": sold.costs_without_battery(site)
    }
    bills = {case: frame.sum() for case, frame in costs.items()}
    totals = {name: float(bills[case].sum()) for case, name in BILLS.items()}
    deliveries = deliveries_of(site, terms, sold.calls, control, reserve_kw)
    steps = _savings_by_step(site, costs, control, deliveries)
    days = _summed(steps, "day", site.day_names, site.day)
    promise = promise_table(site, terms, plans, reserve_kw, bills)
    unpaid_kw = (control["offered_kw"] - control["paid_kw"]).to_numpy()
    summary: dict[str, Any] = {
        **totals,
        **{
            f"{source}_saving_eur": float(eur) for source, eur in by_source(bills["no battery"] - bills["sold"]).items()
        },
        "margin_cost_eur": totals["cost_eur"] - totals["cost_without_margin_eur"],
        "promised_saving_eur": float(promise["saving_eur"][0]) if len(promise) else None,
        "undeliverable_kw": float(unpaid_kw.max()),
        "undeliverable_eur": float(reserve_rates(site, terms) @ unpaid_kw),
        "calls": len(deliveries),
        "calls_met": int((deliveries["shortfall_kwh"] == 0).sum()),
        "days_called_more_than_once": int((days["calls"] > 1).sum()),
        "called_by_market": site.market.sets_calls,
        **{name: float(deliveries[name].sum()) for name in ("requested_kwh", "delivered_kwh", "shortfall_kwh")},
        "mean_reserve_kw": float(reserve_kw.mean()),
        "peak_kw": float(control["grid_kw"].max()),
        "contracted_peak_kw": sold.contract.contracted_peak_kw,
        "days": len(reserve_kw),
        "timezone": site.timezone,
    }
    summary["warnings"] = [
        *site.warnings,
        *battery_warnings(terms),
        *unplanned_warnings(site, plans if inputs.options["reserve_kw"] is None else []),
        *call_warnings(site, terms, inputs.tables["calls"], deliveries, reserve_kw),
        *_pay_warnings(summary, int((unpaid_kw > 0).sum())),
        *_limit_warnings(site, sold),
        *burning_warnings(terms, control, "The rollout"),
    ]
    bill = in_words(pd.DataFrame({name: bills[case] for case, name in BILLS.items()}))
    tables = {
        "control": results.CONTROL.frame(control),
        "deliveries": deliveries,
        "bill": results.BILL.frame(bill.reset_index(names="component")),
        "reserve": results.RESERVE.frame({"day": site.day_names, "reserve_kw": reserve_kw}),
        "without_reserve": results.WITHOUT_RESERVE.frame(cases["unsold"].control[results.WITHOUT_RESERVE.names]),
        "months": results.MONTHS.frame(_summed(steps, "month", site.month_names, site.month)),
        "days": results.DAYS.frame(days),
        "promise": promise,
    }
    return Bundle(summary, tables)


def _savings_by_step(
    site: Site, costs: Mapping[str, pd.DataFrame], control: pd.DataFrame, deliveries: pd.DataFrame
) -> pd.DataFrame:
    saved = costs["no battery"] - costs["sold"]
    columns = {
        "cost_eur": costs["sold"].sum(axis=1),
        "cost_without_battery_eur": costs["no battery"].sum(axis=1),
        **{f"{source}_saving_eur": eur for source, eur in by_source(saved).items()},
        "saving_eur": saved.sum(axis=1),
        "peak_kw": control["grid_kw"],
        "calls": control["time"].isin(deliveries["time"]),
        "calls_short": control["time"].isin(deliveries["time"][deliveries["shortfall_kwh"] > 0]),
    }
    return pd.DataFrame(columns)


def _summed(steps: pd.DataFrame, column: str, names: list[str], place: np.ndarray) -> pd.DataFrame:
    by_period = steps.groupby(place)
    return by_period.sum().assign(peak_kw=by_period["peak_kw"].max(), **{column: names})


def _pay_warnings(summary: Mapping[str, Any], steps: int) -> list[str]:
    if summary["undeliverable_eur"] < 0.005:
        return []
    return [
        f"In {counted(steps, 'quarter-hour')} up to {summary['undeliverable_kw']:,.4g} kW more was sold than the site "
        f"could have delivered for a whole call. The {summary['undeliverable_eur']:,.2f} € for that are not paid."
    ]


def _limit_warnings(site: Site, sold: Steps) -> list[str]:
    excess_kw = sold.contract.terms.excess_kw(sold.control["grid_kw"].to_numpy())
    if not (times := site.times[excess_kw > ROUNDING_KW]).size:
        return []
    when = some("quarter-hour from", times.strftime("%Y-%m-%d %H:%M"), "quarter-hours from")
    return [f"The exchange passed the connection's limit by up to {excess_kw.max():,.3g} kW in the {when}."]
