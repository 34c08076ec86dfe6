"""The forms of one row and of a table's filters, made from the table's declaration."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

from django import forms
from django.core.cache import cache

from apps.datasets import rows
from apps.datasets.models import Dataset
from apps.kit.clock import zone_name
from apps.kit.forms import LONGEST_MENU, FoldedForm, SuggestingInput, form_field, in_words, initial_value
from apps.kit.wording import period_label
from workers.tables import Field, InputError, Table, period_order
from workers.tables.inputs import BRANCH, NODE
from workers.tables.names import Names

EVERYDAY = ("zone", "node", "period", "area", "reactance_pu", "rating_mw", "injection_mw", "load_mw", "price", "pv_kw")
FILTERED_BY_NAME = ("period", "area", "provider", "sample", "group")


class RowForm(FoldedForm):
    def __init__(self, data: Any, dataset: Dataset, table: Table, values: dict[str, Any]) -> None:
        initial = {name: initial_value(table.column(name), value) for name, value in values.items()}
        super().__init__(data, initial=initial)
        self.table = table
        referred = rows.referred_tables(dataset)
        for column in table.columns:
            source, _, name = column.refers.partition(".")
            known = list(referred[source][name]) if source in referred else []
            self.fields[column.name] = form_field(column, _periods(dataset) if column.type == "period" else known)
            if column.type in ("time", "period"):
                self.fields[column.name].help_text += " A time is in UTC unless you add an offset, such as +01:00."
        self.fields[table.names[0]].widget.attrs["autofocus"] = True

    def folded(self) -> list[Field]:
        return [column for column in self.table.columns if not _is_everyday(column)]


class FilterForm(forms.Form):
    """Its names are the parameters of `rows.matching`. Any other column's filter shows once the address uses it."""

    search = forms.CharField(required=False, widget=forms.SearchInput({"placeholder": "Any name"}))

    def __init__(self, params: Any, dataset: Dataset, table: Table) -> None:
        super().__init__(params, auto_id="filter_%s")
        self.dataset = dataset
        self.columns: dict[str, Field] = {}
        if not any(column.type == "text" for column in table.columns):
            del self.fields["search"]
        for column in table.columns:
            for name, control in _filters(dataset, table, column, self._called):
                if params.get(name) or _is_worth_a_filter(dataset, table, column):
                    self.fields[name], self.columns[name] = control, column

    @cached_property
    def names(self) -> Names:
        """Loads the grid, so only a table that refers to it asks."""
        return Names.of(rows.referred_tables(self.dataset))

    def _called(self, column: Field, value: str) -> str:
        return self.names.of_column(column.name)(value) if column.refers in (NODE, BRANCH) else period_label(value)

    def clean(self) -> None:
        for name, column in self.columns.items():
            try:
                if self.cleaned_data.get(name):
                    rows.read_value(column, self.cleaned_data[name])
            except InputError as error:
                self.add_error(name, error.problems[0].message)

    def in_use(self) -> bool:
        return any(self.data.get(name, "").strip() for name in self.fields)


def _is_everyday(column: Field) -> bool:
    return column.required or column.name in EVERYDAY


def _is_named(column: Field) -> bool:
    return bool(column.refers) or column.name in FILTERED_BY_NAME


def _is_worth_a_filter(dataset: Dataset, table: Table, column: Field) -> bool:
    if _is_named(column):
        return len(_values(dataset, table, column)) > 1
    return column.required and column.type != "text"


def _filters(
    dataset: Dataset, table: Table, column: Field, called: Callable[[Field, str], str]
) -> Iterator[tuple[str, forms.Field]]:
    for name, comparison in rows.filters_of(column).items():
        label = " ".join(filter(None, [column.label, {"gte": "from", "lte": "to"}.get(comparison)]))
        label += f" ({zone_name()})" * (column.type == "time")
        widget: forms.Widget = forms.TextInput(
            {"placeholder": "2026-03-01 10:00" if column.type == "time" else column.unit}
        )
        if column.choices:
            widget = forms.Select(choices=[("", "Any"), *((choice, in_words(choice)) for choice in column.choices)])
        elif _is_named(column) and len(known := _values(dataset, table, column)) < LONGEST_MENU:
            widget = forms.Select(choices=[("", "Any"), *((value, called(column, value)) for value in known)])
        elif _is_named(column):
            widget = SuggestingInput(known)
        yield name, forms.CharField(label=label, required=False, widget=widget)


def _periods(dataset: Dataset) -> list[str]:
    periodic = [table for table, _ in dataset.contents if "period" in table.names]
    return period_order(period for table in periodic for period in _values(dataset, table, table.column("period")))


def _values(dataset: Dataset, table: Table, column: Field) -> list[str]:
    """The first of the distinct values in a column."""

    def find() -> list[str]:
        found = dataset.rows(table).order_by().values_list(column.name, flat=True).distinct()
        return (period_order(found) if column.type == "period" else sorted(filter(None, found)))[:LONGEST_MENU]

    return cache.get_or_set(f"values:{dataset.version}:{table.name}:{column.name}", find, 3600) or []
