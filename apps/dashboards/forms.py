"""The form of a sweep or an action, made from its declared fields."""

from collections.abc import Mapping, Sequence
from typing import Any

from django import forms

from apps.bids.models import BidBook
from apps.kit.forms import LONGEST_MENU, form_field, initial_value
from apps.kit.wording import period_label
from apps.runs import actions
from apps.runs.models import Run
from apps.runs.results import open_run
from apps.scenarios.models import Scenario
from apps.scenarios.services import load_tables
from workers.study import referred_values
from workers.tables import Field
from workers.tables.inputs import INPUT_TABLES


class DeclaredForm(forms.Form):
    """`filled` holds values to start from, as an address gives them."""

    def __init__(
        self,
        data: Any,
        declared: Sequence[Field],
        source: Scenario | Run,
        filled: Mapping[str, list[str]],
        into_bid_book: bool = False,
        menus: Mapping[str, Mapping[str, str]] | None = None,
    ) -> None:
        super().__init__(data)
        self.declared = declared
        for field in declared:
            control = self.fields[field.name] = _control(field, source, (menus or {}).get(field.name))
            if given := filled.get(field.name):
                several = isinstance(control, forms.MultipleChoiceField)
                flag = given[-1].lower() in ("true", "1", "on")
                control.initial = given if several else flag if field.type == "flag" else ", ".join(given)
            elif field.required and field.default is not None:
                control.initial = initial_value(field, field.default)
        if into_bid_book:
            self.fields["bid_book"] = forms.ModelChoiceField(
                BidBook.objects.filter(workspace=source.workspace_id),
                required=False,
                empty_label="A new bid book",
                help_text="Bids there with the same name and period are replaced.",
            )

    @property
    def given(self) -> dict[str, Any]:
        return {field.name: self.cleaned_data[field.name] for field in self.declared}


def _control(field: Field, source: Scenario | Run, menu: Mapping[str, str] | None) -> forms.Field:
    if menu is not None:
        choices = list(menu.items())
    elif not field.refers:
        return form_field(field)
    elif field.refers.startswith("runs."):
        runs = actions.referred_runs(field, source).only("name", "label")[:LONGEST_MENU]
        choices = [(str(run.pk), f"{run.title} (run {run.pk})") for run in runs if run != source]
    else:
        choices = [(value, period_label(value)) for value in _known(field, source) if value]
        if len(choices) > LONGEST_MENU or field.many:
            return form_field(field, [value for value, _ in choices])
    help_text = field.help if choices else f"{field.help} There is none to choose from yet."
    common: dict[str, Any] = {"label": field.label, "help_text": help_text, "required": field.required}
    if field.many:
        return forms.MultipleChoiceField(choices=choices, widget=forms.CheckboxSelectMultiple, **common)
    blank = ("", "Choose…" if field.required else "Not set")
    return forms.ChoiceField(choices=[blank, *choices], initial=field.default, **common)


def _known(field: Field, source: Scenario | Run) -> list[str]:
    if isinstance(source, Scenario):
        return referred_values(field, load_tables(source))
    table, column = field.refers.split(".")
    page = open_run(source)
    load = page.input if table in INPUT_TABLES else page.result
    return list(load(table)[column].unique())
