"""The forms of a scenario."""

from typing import Any

from django import forms

from apps.datasets import services as datasets
from apps.datasets.models import Dataset
from apps.kit.forms import LONGEST_MENU, FoldedForm, NameForm, clean_declared, form_field, initial_value, menu
from apps.scenarios.models import Scenario, dataset_kinds
from workers.registry import all_studies
from workers.study import referred_values
from workers.tables import Field, with_defaults
from workers.tables.inputs import INPUT_TABLES
from workers.tables.names import Names


def study_choices() -> list[tuple[str, str]]:
    return [(study.kind, study.title) for study in all_studies()]


class NewScenarioForm(NameForm):
    kind = forms.ChoiceField(label="Study", choices=study_choices)


class DescriptionForm(NameForm):
    description = forms.CharField(required=False, max_length=2000, widget=forms.Textarea({"rows": 4}))


class CloneForm(NewScenarioForm):
    tables = forms.ChoiceField(
        widget=forms.RadioSelect,
        initial="own",
        choices=[
            ("own", "Copy them: editing the clone never changes the original"),
            ("shared", "Follow the original’s: the clone differs in its options and adjustments"),
        ],
    )


class DataForm(forms.Form):
    """Which network, bid book and site a scenario reads."""

    def __init__(self, data: Any, scenario: Scenario) -> None:
        super().__init__(data)
        for kind in dataset_kinds(scenario.study):
            self.fields[kind.role] = DatasetChoice(
                kind.objects.filter(workspace=scenario.workspace),
                initial=getattr(scenario, kind.role),
                required=False,
                empty_label=f"A new, empty {kind.noun()}",
                help_text=kind.about,
            )


class DatasetChoice(forms.ModelChoiceField):
    def label_from_instance(self, dataset: Dataset) -> str:
        return f"{dataset.name} ({dataset.summary})"


class OptionsForm(FoldedForm):
    """The study's options, with suggestions from the scenario's tables."""

    def __init__(self, data: Any, scenario: Scenario) -> None:
        self.scenario, self.declared = scenario, scenario.study.options
        given = [field for field in self.declared if field.name in scenario.options]
        super().__init__(
            data, initial={field.name: initial_value(field, scenario.options[field.name]) for field in given}
        )
        referred = [INPUT_TABLES[field.refers.split(".")[0]] for field in self.declared if field.refers]
        tables = {name: frame for held in scenario.datasets for name, frame in datasets.load(held, referred).items()}
        on_grid = Names.of(tables)
        for field in self.declared:
            known = referred_values(field, tables) if field.refers else []
            self.fields[field.name] = form_field(field, known)
            if 0 < len(known) <= LONGEST_MENU and not field.many:
                called = on_grid.of_column(field.refers.rpartition(".")[2])
                # A value that is no longer there stays in the menu, so that it is seen to be what is wrong.
                names = dict.fromkeys(filter(None, [*known, self.initial.get(field.name)]))
                self.fields[field.name] = menu(field, [(name, called(name)) for name in names])

    def folded(self) -> list[Field]:
        return [field for field in self.declared if field.rare]

    def clean(self) -> None:
        self.values = clean_declared(self, self.declared)

    def options(self) -> dict[str, Any]:
        """The scenario's options with what the user changed. Sending the form untouched outdates no run."""
        before = with_defaults(self.declared, self.scenario.options)
        return self.scenario.options | {name: value for name, value in self.values.items() if value != before[name]}
