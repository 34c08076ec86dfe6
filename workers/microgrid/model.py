"""The constraint families that the plan and the controller share. Battery power counts charging as positive."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pyomo.core as pyo

from workers.microgrid.options import HOURS, Terms

# The Croatian peak tariff: at least this share of the contract is billed, and the excess over 105 % three times.
LEAST_BILLED_SHARE = 0.85
EXCESS_FACTOR, EXCESS_OFFSET = 3.0, 2.1


def add_battery(block: pyo.Block, terms: Terms, steps: int, cyclic: bool) -> None:
    """Equations 2 and 3. The state of energy is that at each interval's start."""
    states = steps if cyclic else steps + 1
    block.charge_kw = pyo.Var(range(steps), bounds=(0, terms.battery_kw))
    block.discharge_kw = pyo.Var(range(steps), bounds=(0, terms.battery_kw))
    block.soe_kwh = pyo.Var(range(states), bounds=(0, terms.battery_kwh))
    block.power_kw = [block.charge_kw[k] - block.discharge_kw[k] for k in range(steps)]
    block.storage = pyo.Constraint(
        range(steps),
        rule=lambda b, k: (
            b.soe_kwh[k] + terms.stored_kwh(b.charge_kw[k], b.discharge_kw[k]) == b.soe_kwh[(k + 1) % states]
        ),
    )
    block.converter = pyo.Constraint(
        range(steps), rule=lambda b, k: b.charge_kw[k] + b.discharge_kw[k] <= terms.battery_kw
    )


def add_peak(block: pyo.Block, load_kw: Sequence[Any], contracted_kw: Any) -> None:
    """Equations 1 and 6, over the intervals of `load_kw`. Without a contract the peak is billed as metered."""
    block.peak_kw = pyo.Var(bounds=(0, None))
    block.billed_kw = pyo.Var(bounds=(0, None))
    block.peak = pyo.Constraint(range(len(load_kw)), rule=lambda b, k: load_kw[k] + b.power_kw[k] <= b.peak_kw)
    block.tariff = pyo.ConstraintList()
    for tier in tariff_tiers(block.peak_kw, contracted_kw):
        block.tariff.add(tier <= block.billed_kw)


def tariff_tiers(peak_kw: Any, contracted_kw: Any) -> list[Any]:
    """The billed peak is the highest of these."""
    if contracted_kw is None:
        return [peak_kw]
    return [peak_kw, LEAST_BILLED_SHARE * contracted_kw, EXCESS_FACTOR * peak_kw - EXCESS_OFFSET * contracted_kw]


def add_deviation(block: pyo.Block, on_target_kw: Sequence[Any]) -> None:
    """The absolute value of equation 5. At `on_target_kw` of battery power the site exchanges what it declared."""
    steps = range(len(on_target_kw))
    block.above_kw = pyo.Var(steps, bounds=(0, None))
    block.below_kw = pyo.Var(steps, bounds=(0, None))
    block.deviation = pyo.Constraint(
        steps, rule=lambda b, k: b.power_kw[k] - on_target_kw[k] == b.above_kw[k] - b.below_kw[k]
    )


def running_costs(block: pyo.Block, terms: Terms, price_eur_per_kwh: Sequence[float]) -> list[Any]:
    """Equations 4, 5 and 10 for each interval, less the cost of the load itself, which no decision changes."""
    wear, costs = terms.degradation_eur_per_kwh, []
    for k, price in enumerate(price_eur_per_kwh):
        cost = HOURS * (wear + price) * block.charge_kw[k] + HOURS * (wear - price) * block.discharge_kw[k]
        if hasattr(block, "deviation"):
            cost += HOURS * terms.intraday_factor * abs(price) * (block.above_kw[k] + block.below_kw[k])
        costs.append(cost)
    return costs


def add_delivery(
    block: pyo.Block,
    terms: Terms,
    power_kw: Sequence[Any],
    baselines_kw: Mapping[int, Sequence[Any]],
    requested_kw: Mapping[int, Any],
) -> None:
    """Equations 9 and 17. Delivery is the battery's move away from a baseline; of several, the least favourable."""
    steps = list(requested_kw)
    block.delivered_kw = pyo.Var(steps)
    block.shortfall_kw = pyo.Var(steps, bounds=(0, None))
    block.delivery = pyo.ConstraintList()
    block.delivery_rows = {}
    for k, request in requested_kw.items():
        delivered = block.delivered_kw[k]
        rows = [delivered <= terms.sign * (baseline - power_kw[k]) for baseline in baselines_kw[k]]
        rows.append(delivered + block.shortfall_kw[k] >= terms.firm_share * request)
        if isinstance(request, float):
            delivered.setub(request)
        else:
            rows.append(delivered <= request)
        block.delivery_rows[k] = [block.delivery.add(row) for row in rows]


def call_cost(block: pyo.Block, terms: Terms, penalty_eur_per_kwh: float) -> Any:
    """Equations 8 and 16."""
    reward = HOURS * terms.activation_eur_per_kwh
    return sum(
        HOURS * penalty_eur_per_kwh * block.shortfall_kw[k] - reward * block.delivered_kw[k]
        for k in block.delivery_rows
    )


def add_power_readiness(rows: pyo.ConstraintList, terms: Terms, power_kw: Iterable[Any]) -> None:
    """The converter reaches each of these powers."""
    for power in power_kw:
        rows.add(terms.sign * power >= -terms.battery_kw)


def add_energy_readiness(rows: pyo.ConstraintList, terms: Terms, soe_kwh: Any, power_kw: Sequence[Any]) -> None:
    """The battery has the energy, or the room, to run at these powers one after the other."""
    total_kw, most_kw = sum(power_kw), terms.battery_kw * len(power_kw)
    if terms.direction == "up":
        rows.add(soe_kwh + terms.stored_kwh(0, -total_kw) >= 0)
    else:  # it stores least if the converter's spare time goes into charging and discharging in turn
        rows.add(soe_kwh + terms.stored_kwh((most_kw + total_kw) / 2, (most_kw - total_kw) / 2) <= terms.battery_kwh)
