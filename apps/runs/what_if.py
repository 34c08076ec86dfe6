"""A what-if: one question about a run or a scenario, as the variants that answer it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cache, cached_property
from typing import Any

from apps.kit.dashboard import Sweep, Values
from apps.kit.forms import as_typed, read_typed
from apps.kit.settings import adjustment_text, option_label, option_text, options_text
from apps.runs.inputs import StoredInputs
from apps.runs.services import MOST_RUNS_AT_ONCE, Snapshot
from apps.runs.subjects import ADJUSTMENT, BATTERY, BATTERY_SIZES, LINE, OPERATIONS, OPTION, ROWS, SUBJECTS, Subject
from workers.grid.network import has_base_flows
from workers.phrases import natural_key, quoted
from workers.registry import get_study
from workers.tables import OPTIONS_FILE, Field, InputError, Problem, read_option, with_defaults
from workers.tables.adjustments import Rows, merged, typed_rows, unused_name
from workers.tables.cells import FLAGS
from workers.tables.conditions import nearest, one_of, read_number
from workers.tables.inputs import ADJUSTMENTS, BRANCH
from workers.tables.names import Names

WHAT_IF = Sweep(
    "what-if",
    "What if?",
    "Changes one thing, runs the variant, and sets it against the baseline. Several values make a sweep.",
    lambda options, values: {},  # they depend on the tables too: see `Baseline.variants`
    (
        Field("subject", "choice", "What changes.", True, choices=tuple(SUBJECTS)),
        Field("which", "text", "The border, line, provider, zone, option or adjustment. Blank: all of them."),
        Field("operation", "choice", "Blank: the subject's usual one.", choices=tuple(OPERATIONS)),
        Field("values", "text", "One run for each.", many=True),
        *(Field(name, "text", "For the subject `rows`: as in `adjustments`.") for name in ("table", "column", "where")),
    ),
)


@dataclass(frozen=True)
class Asked:
    """The fields of `WHAT_IF`, as they were typed."""

    subject: str = ""
    which: str = ""
    operation: str = ""
    values: Any = ""  # text, or a list
    table: str = ""
    column: str = ""
    where: str = ""

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Asked":
        if unknown := sorted(set(given) - {field.name for field in fields(cls)}):
            raise _refusal(unknown[0], "There is no such field.")
        typed = {name: value for name, value in given.items() if value is not None}
        return cls(**{name: value if name == "values" else str(value).strip() for name, value in typed.items()})


class Baseline:
    """What a what-if starts from."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.snapshot = snapshot
        self.study = get_study(snapshot.settings["kind"])
        self.options = with_defaults(self.study.options, snapshot.settings)
        self.table = cache(StoredInputs(lambda: snapshot.tables, snapshot.adjustments).table)

    @cached_property
    def subjects(self) -> dict[str, Subject]:
        """Those that it has something of."""
        has = {BATTERY.slug: "battery_kwh" in self.options, ADJUSTMENT.slug: bool(self.choices(ADJUSTMENT))}
        return {
            slug: subject
            for slug, subject in SUBJECTS.items()
            if has.get(slug, not subject.columns or (self._tables(subject) and self.choices(subject)))
        }

    def choices(self, subject: Subject) -> dict[str, str]:
        """The values that `which` may have, with their labels."""
        if subject == OPTION:
            return {option.name: option_label(option) for option in self.study.options}
        if subject == ADJUSTMENT:
            rows = [row for row in self.snapshot.adjustments if row["operation"] != "remove"]
            return {row["adjustment"]: adjustment_text(row) for row in rows}
        if subject == BATTERY:
            return {"": "Capacity and power", "capacity": "Capacity (kWh)", "power": "Power (kW)"}
        if not subject.key:
            return {"": ""}
        ids = set(self.table(next(iter(subject.columns)))[subject.key].unique()) - {""}
        called = Names(self.table("nodes"), self.table("branches")).of_column(subject.key)
        labels = sorted(((each, called(each)) for each in ids), key=lambda pair: natural_key(pair[1]))
        return ({"": "All"} if subject.named_all and ids else {}) | dict(labels)

    def variants(self, asked: Asked) -> dict[str, Values]:
        """Each run's label and changes, as `start_variants` takes them. InputError names the field at fault."""
        subject = self.subjects.get(asked.subject)
        if subject is None:
            raise _refusal("subject", f"Choose from: {', '.join(self.subjects)}.")
        if asked.which not in (choices := self.choices(subject)):
            hint = f"There is no {quoted(asked.which)}. {nearest(asked.which, choices)}"
            raise _refusal("which", hint.strip() if asked.which else "Choose one.")
        if (operation := asked.operation or subject.operations[0]) not in subject.operations:
            raise _refusal("operation", f"Choose from: {', '.join(subject.operations)}.")
        if subject != ROWS and (extra := [name for name in ("table", "column", "where") if getattr(asked, name)]):
            raise _refusal(extra[0], "Only the subject rows takes this.")
        try:
            values = [""] if operation == "remove" else _split(asked.values, self._takes_text(subject, asked))
            return dict(self._variant(subject, asked, operation, value) for value in values)
        except ValueError as error:
            raise _refusal("values", str(error)) from None

    def touched(self, changes: Values) -> dict[str, int]:
        """How many rows of each table a variant's adjustments touch. InputError if they cannot be made."""
        rows = merged(self.snapshot.adjustments, changes.get(ADJUSTMENTS.name, []))
        counts = StoredInputs(lambda: self.snapshot.tables, rows).adjusted.touched
        return {
            row["table"]: count
            for row, count in zip(rows, counts, strict=True)
            if row in changes.get(ADJUSTMENTS.name, [])
        }

    def _tables(self, subject: Subject, which: str = "") -> list[str]:
        """Those that hold numbers for it to change."""

        def has_numbers(name: str) -> bool:
            rows = self.table(name)
            cells = (rows[rows[subject.key] == which] if which else rows)[list(subject.columns[name])]
            return bool((cells.notna() & ((cells != 0) | bool(subject.key) | (subject.slug == "price"))).any(axis=None))

        return [table for table in subject.columns if table in self._read and has_numbers(table)]

    @cached_property
    def _read(self) -> set[str]:
        return {table.name for table in self.study.tables} & {table.name for table in self.snapshot.tables}

    def _takes_text(self, subject: Subject, asked: Asked) -> bool:
        if subject == OPTION:
            option = self._option(asked.which)
            return option.many or option.type in ("text", "period", "time")
        return subject in (ROWS, ADJUSTMENT) and not re.fullmatch(r"[\d\s.,;+−-]*", as_typed(asked.values))

    def _variant(self, subject: Subject, asked: Asked, operation: str, value: str) -> tuple[str, Values]:
        if subject == OPTION:
            changes = {asked.which: self._changed_option(asked.which, operation, value)}
            return options_text([self._option(asked.which)], changes), changes
        if subject == BATTERY:
            names = self._battery(asked.which, operation)
            changes = {name: self._changed_option(name, operation, value) for name in names}
            sizes = (self._option(name) for name in names if name in BATTERY_SIZES.values())
            return "Battery " + ", ".join(
                f"{option_text(each, changes[each.name])} {each.unit}" for each in sizes
            ), changes
        if subject == ADJUSTMENT:
            rows = [row | {"value": value} for row in self.snapshot.adjustments if row["adjustment"] == asked.which]
        elif subject == ROWS:
            column = "" if operation == "remove" else asked.column
            name = ", ".join(filter(None, [f"{asked.table.capitalize()} {column}".strip(), asked.where]))
            rows = [self._row(name, asked.table, operation, column, value, asked.where)]
        else:
            rows = self._rows(subject, asked.which, operation, value)
        rows = typed_rows(rows)
        return adjustment_text(rows[0]), {ADJUSTMENTS.name: rows}

    def _rows(self, subject: Subject, which: str, operation: str, value: str) -> Rows:
        name = subject.named.format(self.choices(subject)[which]) if which else subject.named_all
        where = one_of(subject.key, [which]) if which else ""
        if operation == "remove":
            tables = self._naming_line(which) if subject == LINE else list(subject.columns)
            columns = dict.fromkeys(tables, "")
        else:
            read_number(value)
            tables = self._tables(subject, which) or list(subject.columns)[:1]
            # An emergency rating keeps its own value when the rating gets a new one.
            most = 1 if subject == LINE and operation == "set" else None
            columns = {table: "|".join(subject.columns[table][:most]) for table in tables}
        return [
            self._row(f"{name}, in {table}" if position else name, table, operation, column, value, where)
            for position, (table, column) in enumerate(columns.items())
        ]

    def _naming_line(self, branch: str) -> list[str]:
        """The tables that a line must be taken out of."""
        if has_base_flows(self.table("branches")):
            raise _refusal("operation", "This grid’s base flows are given, and would not hold without the line.")
        referring = [table.name for table in self.study.tables if any(each.refers == BRANCH for each in table.columns)]
        naming = [table for table in referring if (self.table(table)["branch"] == branch).any()]
        if "line_groups" in naming:
            raise _refusal("operation", "This line is in a group, whose limits may not hold without it.")
        return ["branches", *naming]

    def _row(self, name: str, *others: str) -> dict[str, str]:
        """Under a name of its own, so that it adds to the baseline's adjustments."""
        return dict(zip(ADJUSTMENTS.names, [unused_name(name, self.snapshot.adjustments), *others], strict=True))

    def _battery(self, which: str, operation: str) -> list[str]:
        if not which and operation != "scale":
            raise _refusal("which", "Choose the capacity or the power: only a factor fits both.")
        names = [BATTERY_SIZES[which]] if which else list(BATTERY_SIZES.values())
        # So that it starts as full as before.
        starts_alike = operation == "scale" and which != "power" and self.options.get("initial_soe_kwh")
        return names + ["initial_soe_kwh"] * bool(starts_alike)

    def _changed_option(self, name: str, operation: str, value: str) -> Any:
        option, present = self._option(name), self.options[name]
        is_number = option.type in ("number", "integer") and not option.many
        if operation == "set" and option.type == "flag":
            return read_option(option, FLAGS.get(value.lower(), value))
        if operation == "set":
            return read_typed(option, read_number(value) if is_number else value)
        if not is_number or present is None:
            raise _refusal("operation", f"“{option.label}” has no number to change, so it can only be set.")
        number = read_number(value)
        return read_option(option, round(present * number if operation == "scale" else present + number, 10))

    def _option(self, name: str) -> Field:
        return next(option for option in self.study.options if option.name == name)


def _split(values: Any, is_text: bool) -> list[str]:
    """Numbers are parted by spaces, commas or semicolons; text, which may hold the first two, by semicolons."""
    if isinstance(values, list):
        texts = [as_typed(value) for value in values]
    elif is_text:
        texts = [text.strip() for text in as_typed(values).split(";")]
    elif joined := re.search(r"[\d.]+,[\d.]+| ?%", text := as_typed(values)):
        raise ValueError(f"{quoted(joined[0].strip())} is unclear. Write half as 0.5, and several values as 1.1; 1.2.")
    else:
        texts = re.split(r"[\s,;]+", text)
    if not 0 < len(texts := list(dict.fromkeys(filter(None, texts)))) <= MOST_RUNS_AT_ONCE:
        raise ValueError(
            f"That makes {len(texts):,} runs; give from 1 to {MOST_RUNS_AT_ONCE}." if texts else "Give a value."
        )
    return texts


def _refusal(field: str, message: str) -> InputError:
    return InputError([Problem(message, OPTIONS_FILE, column=field)])
