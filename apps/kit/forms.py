"""Forms: one look for all, and fields made from the declarations of columns and options."""

import re
from collections.abc import Sequence
from typing import Any

from django import forms
from django.forms.renderers import TemplatesSetting

from apps.kit.clock import with_offset
from apps.kit.wording import with_unit
from workers.tables import Field, Problem, read_option, split_name

LONGEST_MENU = 300


class Renderer(TemplatesSetting):
    """Gives every form the same template."""

    form_template_name = "parts/form.html"


class NameForm(forms.Form):
    """Asks for a name alone."""

    name = forms.CharField(max_length=200, widget=forms.TextInput({"autofocus": True}))


class SuggestingInput(forms.TextInput):
    """A box to type in, with suggestions where a menu would be too long."""

    template_name = "parts/suggesting_input.html"

    def __init__(self, suggestions: Sequence[str]) -> None:
        super().__init__({"autocomplete": "off"})
        self.suggestions = suggestions

    def get_context(self, name: str, value: Any, attrs: Any) -> dict[str, Any]:
        return super().get_context(name, value, attrs) | {"suggestions": self.suggestions}


def in_words(choice: str) -> str:
    """A choice as a menu shows it."""
    known = {"ac": "AC", "dc": "DC", "rsf": "Residual supply function (RSF)", "opf": "Nodal optimum (OPF)"}
    return known.get(choice) or choice.replace("_", " ").capitalize()


def plain(help_text: str) -> str:
    """A declaration's help with the names that it sets as code put in words."""
    return re.sub(r"`([^`]+)`", lambda name: f"“{split_name(name[1])[0]}”", help_text)


def form_field(field: Field, known: Sequence[str] = ()) -> forms.Field:
    """A control for a declared field. It yields the text as typed; the declaration's own reader checks it."""
    common = _described(field)
    choices = [(choice, in_words(choice)) for choice in field.choices]
    if field.type == "flag":
        return forms.BooleanField(
            label=common["label"], help_text=common["help_text"], required=False, initial=field.default
        )
    if choices and field.many:
        return forms.MultipleChoiceField(
            **common, choices=choices, initial=list(field.default or ()), widget=forms.CheckboxSelectMultiple
        )
    if choices:
        return menu(field, choices)
    control = forms.CharField(**common, widget=SuggestingInput(known[:LONGEST_MENU]) if known else None)
    if field.many:
        control.help_text += " Separate values by commas."
    if field.default not in (None, "", ()):
        control.widget.attrs["placeholder"] = as_typed(field.default)
    elif field.type in ("time", "period"):
        control.widget.attrs["placeholder"] = "1 or " * (field.type == "period") + "2026-03-01T10:00Z"
    return control


def menu(field: Field, choices: list[tuple[str, str]]) -> forms.Field:
    """A field as a choice among these values and labels."""
    blank = [] if field.default else [("", "Choose…" if field.required else "Automatic")]
    control = forms.ChoiceField(**_described(field), choices=blank + choices, initial=field.default)
    control.help_text = control.help_text.replace("Blank:", "Automatic:")
    return control


def _described(field: Field) -> dict[str, Any]:
    return {"label": with_unit(field.label, field.unit), "help_text": plain(field.help), "required": field.required}


def as_typed(value: Any) -> str:
    """A stored value as a user would type it."""
    if isinstance(value, list | tuple):
        return ", ".join(map(as_typed, value))
    if hasattr(value, "strftime"):
        return value.strftime("%Y-%m-%dT%H:%M:%SZ")
    return "" if value is None else repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def initial_value(field: Field, value: Any) -> Any:
    """A stored value as its control takes it."""
    return value if field.type == "flag" or (field.choices and field.many) else as_typed(value)


def read_typed(field: Field, typed: Any) -> Any:
    """An option's value. A period that is typed with no offset is on the clock that the pages show."""
    is_time = field.name == "bid_period" and isinstance(typed, str) and ":" in typed
    return read_option(field, with_offset(typed) if is_time else typed)


def clean_declared(form: forms.BaseForm, fields: Sequence[Field]) -> dict[str, Any]:
    """The typed value of each field; what cannot be read becomes an error beside its control."""
    values = {}
    for field in fields:
        if field.name in form.cleaned_data:
            try:
                values[field.name] = read_typed(field, form.cleaned_data[field.name])
            except ValueError as error:
                form.add_error(field.name, str(error))
    return values


def show_problems(form: forms.BaseForm, problems: Sequence[Problem], files: Sequence[str]) -> None:
    """Problems of the given files go beside their controls, and others above the form."""
    for problem in problems:
        if problem.file in files:
            form.add_error(problem.column if problem.column in form.fields else None, problem.message)
        else:
            form.add_error(None, str(problem))


class FoldedForm(forms.Form):
    """Its rarely used fields are folded away, unless one of them is set or wrong."""

    def folded(self) -> list[Field]:
        """The declarations of the fields to fold away."""
        raise NotImplementedError

    def everyday(self) -> list[forms.BoundField]:
        """The controls that are always shown."""
        folded = {field.name for field in self.folded()}
        return [field for field in self if field.name not in folded]

    def rare(self) -> list[forms.BoundField]:
        """The controls that are folded away."""
        return [self[field.name] for field in self.folded()]

    def rare_in_use(self) -> bool:
        """Whether the fold must start open."""

        def in_use(field: Field) -> bool:
            bound = self[field.name]
            usual = [initial_value(field, value) for value in (field.default, field.recommended) if value is not None]
            return bool(bound.errors) or bound.value() not in (None, "", *usual)

        return any(map(in_use, self.folded()))
