"""The constraint families that the plan and the controller share. Battery power counts charging as positive."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pyomo.core as pyo

from workers.microgrid.options import HOURS
from workers.microgrid.peaks import Peaks, tariff_tiers
from workers.microgrid.terms import Terms
from workers.solver.sums import linear_sum, weighted_sum

OVERLOAD_EUR_PER_KWH = 1e4  # for the controller, which must go on whatever the load does


class Relations(list[Any]):
    """Takes a ConstraintList's place for rows that join a model after it is compiled."""

    add = list.append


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


def add_peak(block: pyo.Block, load_kw: Sequence[Any], contracted_kw: Any, peaks: Peaks) -> None:
    """Equations 1 and 6 for each peak period, over the intervals of `load_kw`.

    Without a contract the peak is billed as metered.
    """
    periods = range(len(peaks.eur_per_kw))
    block.peak_kw = pyo.Var(periods, bounds=lambda _, period: (float(peaks.reached_kw[period]), None))
    block.billed_kw = pyo.Var(periods, bounds=(0, None))
    add_peak_rows(block, load_kw, block.peak_kw, peaks)
    block.tariff = pyo.ConstraintList()
    for period in periods:
        for tier in tariff_tiers(block.peak_kw[period], contracted_kw):
            block.tariff.add(tier <= block.billed_kw[period])
    block.peak_eur = weighted_sum(peaks.eur_per_kw, block.billed_kw)


def add_peak_rows(block: pyo.Block, load_kw: Sequence[Any], peak_kw: pyo.Var, peaks: Peaks) -> None:
    """The block's exchange stays under these peaks, which may be another block's."""
    period = peaks.period.tolist()
    block.peak = pyo.Constraint(range(len(load_kw)), rule=lambda b, k: load_kw[k] + b.power_kw[k] <= peak_kw[period[k]])


def add_connection(block: pyo.Block, terms: Terms, load_kw: Sequence[Any], soft: bool = False) -> None:
    """The exchange as import and export, each with its fee and its limit. Without either there is nothing to add."""
    steps = range(len(load_kw) if terms.has_fees_or_limits else 0)
    block.import_kw = pyo.Var(steps, bounds=(0, terms.import_limit_kw))
    block.export_kw = pyo.Var(steps, bounds=(0, terms.export_limit_kw))
    exchange_kw = [block.import_kw[k] - block.export_kw[k] for k in steps]
    block.connection_eur = [terms.fees_eur(block.import_kw[k], block.export_kw[k]) for k in steps]
    for name, sign, limit_kw in (("import", 1, terms.import_limit_kw), ("export", -1, terms.export_limit_kw)):
        if soft and limit_kw is not None:
            block.add_component(f"excess_{name}_kw", excess_kw := pyo.Var(steps, bounds=(0, None)))
            for k in steps:
                exchange_kw[k] += sign * excess_kw[k]
                block.connection_eur[k] += HOURS * OVERLOAD_EUR_PER_KWH * excess_kw[k]
    block.connection = pyo.Constraint(steps, rule=lambda b, k: load_kw[k] + b.power_kw[k] == exchange_kw[k])


def add_deviation(block: pyo.Block, on_target_kw: Sequence[Any]) -> None:
    """The absolute value of equation 5. At `on_target_kw` of battery power the site exchanges what it declared."""
    steps = range(len(on_target_kw))
    block.above_kw = pyo.Var(steps, bounds=(0, None))
    block.below_kw = pyo.Var(steps, bounds=(0, None))
    block.deviation = pyo.Constraint(
        steps, rule=lambda b, k: b.power_kw[k] - on_target_kw[k] == b.above_kw[k] - b.below_kw[k]
    )


def running_costs(block: pyo.Block, terms: Terms, price_eur_per_kwh: Sequence[float]) -> list[Any]:
    """Equations 4, 5 and 10 for each interval, and the fees. No decision changes the load's own energy cost."""
    wear, costs = terms.degradation_eur_per_kwh, []
    for k, price in enumerate(price_eur_per_kwh):
        cost = HOURS * (wear + price) * block.charge_kw[k] + HOURS * (wear - price) * block.discharge_kw[k]
        if hasattr(block, "deviation"):
            cost += HOURS * terms.intraday_factor * abs(price) * (block.above_kw[k] + block.below_kw[k])
        if k < len(getattr(block, "connection_eur", ())):
            cost += block.connection_eur[k]
        costs.append(cost)
    return costs


def add_running_total(block: pyo.Block, name: str, costs: Sequence[Any]) -> None:
    """A variable for the sum of the costs before each interval, so that a stretch's cost takes two terms."""
    block.add_component(name, total := pyo.Var(range(len(costs) + 1)))
    total[0].bounds = 0, 0
    rows = pyo.Constraint(range(len(costs)), rule=lambda _, k: total[k] + costs[k] == total[k + 1])
    block.add_component(f"adding_{name}", rows)


def add_delivery(
    block: pyo.Block,
    terms: Terms,
    power_kw: Sequence[Any],
    baselines_kw: Mapping[int, Sequence[Any]],
    requested_kw: Mapping[int, Any],
) -> None:
    """The columns and rows of a call in these intervals."""
    add_delivery_columns(block, list(requested_kw))
    block.delivery = pyo.ConstraintList()
    block.delivery_rows = {
        k: [block.delivery.add(row) for row in delivery(block, terms, k, power_kw[k], baselines_kw[k], request)]
        for k, request in requested_kw.items()
    }


def add_delivery_columns(block: pyo.Block, steps: Sequence[int]) -> None:
    block.delivered_kw = pyo.Var(steps)
    block.shortfall_kw = pyo.Var(steps, bounds=(0, None))


def delivery(
    block: pyo.Block, terms: Terms, k: int, power_kw: Any, baselines_kw: Sequence[Any], request_kw: Any
) -> list[Any]:
    """Equations 9 and 17. Delivery is the battery's move away from a baseline; of several, the least favourable."""
    delivered = block.delivered_kw[k]
    return [
        *(delivered <= terms.sign * (baseline - power_kw) for baseline in baselines_kw),
        delivered + block.shortfall_kw[k] >= terms.firm_share * request_kw,
        delivered <= request_kw,
    ]


def call_cost(block: pyo.Block, terms: Terms, penalty_eur_per_kwh: float) -> Any:
    """Equations 8 and 16."""
    penalties = [(HOURS * penalty_eur_per_kwh, shortfall) for shortfall in block.shortfall_kw.values()]
    rewards = [(-HOURS * terms.activation_eur_per_kwh, delivered) for delivered in block.delivered_kw.values()]
    return linear_sum(penalties + rewards)


def add_power_readiness(
    rows: pyo.ConstraintList, terms: Terms, power_kw: Iterable[Any], load_kw: Iterable[Any] = ()
) -> None:
    """The converter reaches each of these powers, and the connection takes them beside these loads."""
    power_kw = list(power_kw)
    for power in power_kw:
        rows.add(terms.sign * power >= -terms.battery_kw)
    if (limit_kw := terms.call_limit_kw) is not None:
        for power, load in zip(power_kw, load_kw, strict=False):
            rows.add(terms.sign * (load + power) >= -limit_kw)


def add_energy_readiness(rows: pyo.ConstraintList, terms: Terms, soe_kwh: Any, power_kw: Sequence[Any]) -> None:
    """The battery has the energy, or the room, to run at these powers one after the other."""
    add_total_readiness(rows, terms, soe_kwh, sum(power_kw), len(power_kw))


def add_total_readiness(rows: pyo.ConstraintList, terms: Terms, soe_kwh: Any, total_kw: Any, steps: int) -> None:
    """The same for powers that add up to `total_kw`."""
    most_kw = terms.battery_kw * steps
    if terms.direction == "up":
        rows.add(soe_kwh + terms.stored_kwh(0, -total_kw) >= 0)
    elif terms.simultaneous:  # it stores least if the converter's spare time goes into charging and discharging in turn
        rows.add(soe_kwh + terms.stored_kwh((most_kw + total_kw) / 2, (most_kw - total_kw) / 2) <= terms.battery_kwh)
    else:
        rows.add(soe_kwh + terms.stored_kwh(total_kw, 0) <= terms.battery_kwh)
