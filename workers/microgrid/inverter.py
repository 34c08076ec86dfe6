"""The battery within a quarter-hour: its physical limits, and following the meter during a call."""

from workers.microgrid.options import HOURS
from workers.microgrid.terms import Terms


def call_power_kw(terms: Terms, planned_kw: float, firm_kw: float, soe_kwh: float, kept_kwh: float) -> float:
    """The planned power, raised to the `firm_kw` that the actual load makes necessary.

    More is given only from what the battery has beyond `kept_kwh`, the delivery kept for the rest of the call.
    """
    spare_kw = max(terms.in_hand_kwh(soe_kwh) / terms.drain - kept_kwh, 0) / HOURS
    return -terms.sign * max(-terms.sign * firm_kw, min(-terms.sign * planned_kw, spare_kw))


def within_limits(terms: Terms, power_kw: float, both_kw: float, soe_kwh: float) -> tuple[float, float]:
    """Charge and discharge that come nearest to a net power, with `both_kw` of each on top if there is time for it."""
    most_kw, efficiency = terms.battery_kw, terms.efficiency
    loss, room_kw = 1 / efficiency - efficiency, (terms.battery_kwh - soe_kwh) / HOURS
    # A full battery can still take what it loses by charging and discharging in turn.
    highest_kw = (2 * room_kw + loss * most_kw) / (efficiency + 1 / efficiency)
    if not terms.simultaneous:
        highest_kw = room_kw / efficiency
        both_kw = 0
        loss = 0
    power_kw = float(min(max(power_kw, -most_kw, -soe_kwh * efficiency / HOURS), most_kw, highest_kw))
    charge_kw, discharge_kw = max(power_kw, 0), max(-power_kw, 0)
    if loss:
        after_kw = (soe_kwh + terms.stored_kwh(charge_kw, discharge_kw)) / HOURS
        both_kw = max(both_kw, (after_kw - terms.battery_kwh / HOURS) / loss)
        both_kw = min(both_kw, after_kw / loss)
    both_kw = max(min(both_kw, (most_kw - abs(power_kw)) / 2), 0)
    return charge_kw + both_kw, discharge_kw + both_kw
