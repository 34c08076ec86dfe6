"""The form that sends files, and the form of the questions that they raise."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from django import forms

from apps.datasets.kinds import HOLDER
from apps.datasets.models import Dataset
from apps.scenarios.forms import study_choices
from apps.scenarios.models import Scenario
from apps.uploads.wording import label_and_help
from workers.tables import Question
from workers.tables.headers import IGNORE
from workers.tables.inputs import CASE_TABLES

MOST_RADIOS = 4
ALWAYS_SHOWN = ("timezone", "fill", "solar")  # a chart hardly shows whether these are right


def by_holder(choices: Iterable[tuple[str, str]]) -> list[Any]:
    """A menu of tables, under the network, bid book or site that each belongs in."""
    groups: dict[str, list[tuple[str, str]]] = {}
    others: list[tuple[str, str]] = []
    for name, label in choices:
        (groups.setdefault(HOLDER[name].noun().capitalize(), []) if name in HOLDER else others).append((name, label))
    return [*groups.items(), *others]


class UploadForm(forms.Form):
    """The settings beside the files, which the view takes from the request."""

    name = forms.CharField(
        label="Name of the scenario", max_length=200, required=False, help_text="Blank: the file’s name, or the date."
    )
    kind = forms.ChoiceField(
        label="Study", required=False, choices=lambda: [("", "As the files suggest"), *study_choices()]
    )
    table = forms.ChoiceField(
        label="The file holds", required=False, help_text="For a single file whose name and headers do not tell."
    )
    append = forms.ChoiceField(
        label="Rows that are already stored",
        required=False,
        choices=[
            ("", "Replace each table that the files hold"),
            ("yes", "Keep them, and update those with the same id"),
        ],
        initial="",
    )
    validate_only = forms.BooleanField(
        label="Only check the files, and show me the report before storing", required=False
    )

    def __init__(self, data: Any, target: Scenario | Dataset | None, initial: dict[str, str]) -> None:
        super().__init__(data, initial=initial)
        tables = target.tables if isinstance(target, Dataset) else CASE_TABLES.values()
        choices = [("", "Find out from the file"), *by_holder((table.name, table.label) for table in tables)]
        self.fields["table"].choices = choices  # type: ignore[attr-defined]
        for name in ("name", "kind") if target else ("append",):
            del self.fields[name]

    def clean_append(self) -> bool:
        return bool(self.cleaned_data["append"])


class AnswersForm(forms.Form):
    use_required_attribute = False  # the browser would hold back Discard too

    def __init__(
        self, data: Any, questions: Sequence[Question], given: Mapping[str, str], previewed: bool = False
    ) -> None:
        super().__init__(data, prefix="answer")
        self.questions, self.given = questions, given
        self.previewed = previewed  # a chart shows whether the choices are right, so most can be folded away
        for question in questions:
            label, help_text = label_and_help(question)
            initial = self._in_force(question) or question.suggested
            if must_choose := self._must_choose(question):
                initial = "" if question.column else question.suggested
            common: dict[str, Any] = {
                "label": label,
                "help_text": help_text,
                "initial": initial,
                "required": must_choose,
                "error_messages": {"required": "Choose what it holds, or choose to ignore it."},
            }
            choices = list(question.choices.items())
            if not choices:
                control: forms.Field = forms.CharField(max_length=20_000, **common)
            elif len(choices) <= MOST_RADIOS and not question.column:
                control = forms.ChoiceField(choices=choices, widget=forms.RadioSelect, **common)
            else:
                blank = [("", "Choose…")] if question.default is None or must_choose else []
                choices = by_holder(choices) if question.choices.keys() >= HOLDER.keys() else choices
                control = forms.ChoiceField(choices=blank + choices, **common)
            self.fields[question.key] = control

    def _must_choose(self, question: Question) -> bool:
        """Leaving out a whole file, or its periods, changes too much to pass with the main button."""
        is_grave = question.key.rpartition(".")[2] == "table" or question.suggested == "period"
        return is_grave and question.default == IGNORE and question.key not in self.given

    def by_file(self) -> list[dict[str, Any]]:
        """Each file's questions, under its first rows."""
        found: dict[str, dict[str, Any]] = {}
        for question in self.questions:
            file = question.file or next(reversed(found), "")
            group = found.setdefault(file, {"file": file, "preview": [], "fields": [], "folded": []})
            group["preview"] = group["preview"] or question.preview
            group["folded" if self._is_folded(question) else "fields"].append(self[question.key])
        return list(found.values())

    def _is_folded(self, question: Question) -> bool:
        is_settled = question.default is not None and not self.given.get(question.key)
        is_settled &= not self._must_choose(question)
        return self.previewed and is_settled and question.key.rpartition(".")[2] not in ALWAYS_SHOWN

    def advised(self) -> list[tuple[str, str]]:
        """Each question whose answer in force is likely to disappoint, with the better one."""
        return [
            (label_and_help(question)[0], question.choices[question.suggested])
            for question in self.questions
            if question.default
            and question.suggested in question.choices.keys() - {question.default}
            and not (question.column and question.key in self.given)
        ]

    def open_fields(self) -> list[forms.BoundField]:
        return [self[question.key] for question in self.questions if question.default is None]

    def has_guesses(self) -> bool:
        return any(question.default is None and question.suggested for question in self.questions)

    def choices_made(self) -> list[tuple[str, str, str]]:
        """The file, the question and the answer in force."""
        return [
            (question.file, label_and_help(question)[0], question.choices.get(answer, answer).removesuffix(", needed"))
            for question in self.questions
            if (answer := self._in_force(question))
        ]

    def answers(self) -> dict[str, str]:
        """A default left alone is answered blank: seen, but free to follow another answer, as areas follow zones."""
        return {
            question.key: self.given.get(question.key, "") if value == self._in_force(question) else value
            for question in self.questions
            for value in [self.cleaned_data[question.key]]
        }

    def _in_force(self, question: Question) -> str:
        return self.given.get(question.key, "") if question.default is None else question.default
