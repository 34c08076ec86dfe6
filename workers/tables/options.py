"""Options checked against their declarations."""

import math
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, date, datetime, time
from typing import Any

from workers.tables.problems import InputError, Problem
from workers.tables.schema import Field

OPTIONS_FILE = "study.toml"


def read_options(fields: Iterable[Field], given: Mapping[str, Any]) -> dict[str, Any]:
    """A value for every field: the given one, typed, or else its default. Other names are passed over."""
    options, problems = {}, []
    for field in fields:
        try:
            options[field.name] = read_option(field, given.get(field.name))
        except ValueError as error:
            problems.append(Problem(str(error), OPTIONS_FILE, column=field.name))
    if problems:
        raise InputError(problems)
    return options


def read_option(field: Field, value: Any) -> Any:
    if value is None or (isinstance(value, str | list) and not value):
        if field.required:
            raise ValueError(f"This option is needed. {field.help}")
        return list(field.default or ()) if field.many else field.default
    if not field.many:
        return _single(field, value)
    items = value.split(",") if isinstance(value, str) else value if isinstance(value, list | tuple) else [value]
    return list(dict.fromkeys(_single(field, item) for item in items))


def _single(field: Field, value: Any) -> Any:
    if field.type == "flag":
        if str(value).lower() not in ("true", "false"):
            raise ValueError(f"{value!r} is neither true nor false.")
        return str(value).lower() == "true"
    if field.type in ("number", "integer"):
        return _number(field, value)
    if isinstance(value, list | tuple | dict) or "\0" in str(value):
        raise ValueError(f"{value!r} is not a single piece of text.")
    text = str(as_period(value)).strip()
    if field.type == "choice" and text.lower() not in field.choices:
        raise ValueError(f"{text!r} is not one of {', '.join(field.choices)}.")
    return text.lower() if field.type == "choice" else text


def as_period(value: Any) -> Any:
    """TOML reads a period, a date or a time of day without quotes as such. Here they are text again."""
    if isinstance(value, list):
        return [as_period(item) for item in value]
    if isinstance(value, datetime) and value.tzinfo:
        return f"{value.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"
    return value.isoformat() if isinstance(value, date | time) else value


def _number(field: Field, value: Any) -> float:
    try:
        number = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise ValueError(f"{value!r} is not a number.")
    if field.type == "integer" and not number.is_integer():
        raise ValueError(f"{value!r} is not a whole number.")
    if field.minimum is not None and number < field.minimum:
        raise ValueError(f"{value} is below the least allowed, {field.minimum:,.10g}.")
    if field.maximum is not None and number > field.maximum:
        raise ValueError(f"{value} is above the most allowed, {field.maximum:,.10g}.")
    return int(number) if field.type == "integer" else number


def with_defaults(fields: Iterable[Field], stored: Mapping[str, Any]) -> dict[str, Any]:
    """Options that were checked when stored, with the default for any declared since."""
    return {field.name: list(field.default or ()) if field.many else field.default for field in fields} | dict(stored)


def as_run(fields: Sequence[Field], stored: Mapping[str, Any]) -> dict[str, Any]:
    """A run's options. One declared since has the value that describes what the run did."""
    former = {field.name: field.formerly for field in fields if field.formerly is not None}
    return with_defaults(fields, former | dict(stored))


def recommended(fields: Iterable[Field]) -> dict[str, Any]:
    """What a scenario that is made in the browser starts with, beside the defaults."""
    return {field.name: field.recommended for field in fields if field.recommended is not None}
