"""Numbers, shares and times as people read them."""

import math
import re
from collections.abc import Iterable

from apps.kit.clock import on_clock
from workers.tables import period_order

HALF_CENT = 0.005  # less money than this shows as zero
_INSTANT = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ")


def number(value: float | None, unit: str = "", decimals: int | None = None, signed: bool = False) -> str:
    """−1,234.5 MW. Without `decimals`: up to two, and none from a thousand on; a few kW in MW get four."""
    if value is None or math.isnan(value):
        return "–"
    if math.isinf(value):
        text = "∞"
    elif decimals is not None:
        text = f"{abs(value):,.{decimals}f}"
    elif abs(value) >= 1000:
        text = f"{abs(value):,.0f}"
    elif unit in ("MW", "MWh") and 0.001 <= abs(value) < 0.1:
        text = f"{abs(value):.4f}".rstrip("0")
    else:
        text = f"{abs(value):,.2f}"
        text = text.removesuffix(".00") if unit.startswith("€") else text.rstrip("0").rstrip(".")
    sign = ("−" if value < 0 else "+" * signed) if text.strip("0.") else ""
    return f"{sign}{text}\N{NO-BREAK SPACE}{unit}" if unit else sign + text


def in_hours(hours: float) -> str:
    """Such as "1 hour" or "0.25 hours"."""
    return number(hours, "hour" if number(hours) == "1" else "hours")


def of_samples(some: float, samples: float) -> str:
    """ "6 of 100 samples", "all 100 samples" or "none of 100 samples"."""
    if samples == 1:
        return "the one sample" if some else "no sample"
    return (
        f"all {samples:,.0f} samples"
        if some == samples
        else f"{f'{some:,.0f}' if some else 'none'} of {samples:,.0f} samples"
    )


def with_unit(label: str, unit: str) -> str:
    """Such as "Price (€/MWh)"."""
    return f"{label} ({unit})" if unit else label


def domain_label(share: float) -> str:
    """Such as "±10 %"."""
    return f"±{100 * share:.6g}\N{NO-BREAK SPACE}%"


def period_label(period: str) -> str:
    """ "7" stays; an instant becomes "2024-09-01 12:00 CEST"."""
    return readable_times(period) if _INSTANT.fullmatch(period) else period


def periods_text(periods: Iterable[str]) -> str:
    """Such as "96 periods from 1 to 96"."""
    labels = [period_label(period) for period in period_order(periods)]
    if len(labels) < 2:
        return f"period {labels[0]}" if labels else "one period"
    return f"{len(labels):,} periods from {labels[0]} to {labels[-1]}"


def readable_times(text: str) -> str:
    """Each instant in a message, written as the pages write it."""
    return _INSTANT.sub(_readable, text)


def _readable(instant: re.Match[str]) -> str:
    try:
        return f"{on_clock(instant[0]):%Y-%m-%d %H:%M %Z}"
    except (ValueError, OverflowError):  # a user's text that only looks like one
        return instant[0]


def period_choices(periods: Iterable[str]) -> dict[str, str]:
    """For a picker: each period's label."""
    return {period: period_label(period) for period in periods}
