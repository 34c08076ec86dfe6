"""A run's options and adjustments as people read them."""

from collections.abc import Iterable, Mapping
from typing import Any

from apps.kit.forms import as_typed, in_words
from apps.kit.wording import period_label, with_unit
from workers.phrases import listed
from workers.tables import Field


def option_label(option: Field) -> str:
    return with_unit(option.label, option.unit)


def option_text(option: Field, value: Any) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(option_text(option, item) for item in value) or "Blank"
    if value is None or value == "":
        return "Blank"
    if isinstance(value, bool):
        return "Yes" if value else "No"
    if isinstance(value, int | float):
        return f"{value:,.10g}".replace("-", "−")
    return in_words(value) if option.choices else period_label(as_typed(value))


def options_text(options: Iterable[Field], values: Mapping[str, Any]) -> str:
    return "; ".join(f"{option_label(option)}: {option_text(option, values[option.name])}" for option in options)


def adjustment_text(row: Mapping[str, str]) -> str:
    """Such as "Border AT-CH × 0.5"."""
    name = row["adjustment"]
    value = row["value"].replace("-", "−") if row["operation"] != "set" else row["value"]
    if row["operation"] == "add":
        return f"{name} − {value[1:]}" if value.startswith("−") else f"{name} + {value.removeprefix('+')}"
    return name + {"scale": f" × {value}", "set": f" = {value or 'blank'}", "remove": ": removed"}[row["operation"]]


def adjustment_reach(row: Mapping[str, str]) -> str:
    """Such as "quantity_mw of needs, where zone = NO1"."""
    columns = f"{listed(row['column'].split('|'))} of " * bool(row["column"])
    return f"{columns}{row['table']}, " + (f"where {row['where']}" if row["where"] else "every row")


def settings_text(options: Iterable[Field], values: Mapping[str, Any], adjustments: Iterable[Mapping[str, str]]) -> str:
    """A run's label: what sets it apart."""
    return "; ".join(filter(None, [options_text(options, values), *map(adjustment_text, adjustments)]))
