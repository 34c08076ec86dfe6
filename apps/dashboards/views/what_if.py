"""The what-if form, and the ways to it from a result."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any
from urllib.parse import urlencode

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from apps.accounts.access import user_of
from apps.kit.blocks import Block, Link, Listing
from apps.kit.dashboard import Values
from apps.kit.forms import LONGEST_MENU, SuggestingInput, show_problems
from apps.kit.pages import RunPage
from apps.kit.settings import option_text
from apps.runs import services as runs
from apps.runs.models import Run
from apps.runs.subjects import ADJUSTMENT, BORDER, LINE, OPERATIONS, OPTION, PROVIDER, ROWS, Subject
from apps.runs.views import chosen_runs, comparison_url, crumbs_of
from apps.runs.what_if import WHAT_IF, Asked, Baseline
from apps.scenarios.models import Scenario
from workers.phrases import counted, listed
from workers.tables import OPTIONS_FILE, InputError
from workers.tables.inputs import ADJUSTMENTS

ASKED_FROM = {"border": BORDER, "provider": PROVIDER, "branch": LINE, "limit": LINE}  # by a listing's column
HINTS = {"scale": "0.5 halves it, and 1.1 adds a tenth.", "add": "In its own unit; below zero to take away."}


class WhatIfForm(forms.Form):
    """Only the fields that the chosen subject needs. `Baseline.variants` checks what is typed in them."""

    def __init__(self, baseline: Baseline, given: Mapping[str, Any]) -> None:
        subject = baseline.subjects.get(given.get("subject", "")) or next(iter(baseline.subjects.values()))
        # What was chosen for another subject says nothing about this one.
        data = dict(given) if given.get("shown", subject.slug) == subject.slug else {}
        choices = baseline.choices(subject)
        first = next(filter(None, choices), "") if subject in (BORDER, LINE) else next(iter(choices))
        data = {"which": first} | data | {"subject": subject.slug, "shown": subject.slug}
        if data.get("operation") not in subject.operations:
            data["operation"] = subject.operations[0]
        super().__init__(data)
        self.fields["shown"] = forms.CharField(widget=forms.HiddenInput)
        self._menu("subject", "What changes", {slug: each.label for slug, each in baseline.subjects.items()})
        if subject == ROWS:
            self._any_rows(baseline, data)
        elif len(choices) > LONGEST_MENU:
            self._box(
                "which", subject.asks, "Its id. Blank: all.", SuggestingInput(list(choices)[1 : 20 * LONGEST_MENU])
            )
        elif subject.asks:
            self._menu("which", subject.asks, choices)
        if len(subject.operations) > 1:
            self._menu("operation", "How", {name: OPERATIONS[name] for name in subject.operations})
        if data["operation"] != "remove":
            self._box("values", "Factor" if data["operation"] == "scale" else "Value", _hint(baseline, subject, data))
            self.fields["values"].widget.attrs["autofocus"] = True

    @property
    def asked(self) -> Asked:
        return Asked.of({name: self.data.get(name) for name in self.fields if name != "shown"})

    def _any_rows(self, baseline: Baseline, data: dict[str, Any]) -> None:
        held = {table.name for table in baseline.snapshot.tables}
        tables = {table.name: table for table in baseline.study.tables if table.name in held}
        table = tables.get(data.get("table", "")) or next(iter(tables.values()), baseline.study.tables[0])
        columns = [column for column in table.columns if data["operation"] == "set" or column.dtype == "float64"]
        data["table"] = table.name
        if data.get("column") not in [column.name for column in columns]:
            data["column"] = columns[0].name if columns else ""
        self._menu("table", "Table", {name: each.label for name, each in tables.items()})
        example = "Such as zone = NO1|NO2; price > 200. Blank: every row."
        self._box("where", "Rows", f"{example} The columns are {listed(table.names, 30)}.")
        if data["operation"] != "remove":
            self._menu("column", "Column", {column.name: column.name for column in columns})

    def _menu(self, name: str, label: str, choices: Mapping[str, str]) -> None:
        widget = forms.Select({"data-focus": name}, list(choices.items()))
        self.fields[name] = forms.CharField(label=label, required=False, widget=widget)

    def _box(self, name: str, label: str, help_text: str, widget: forms.Widget | None = None) -> None:
        widget = widget or forms.TextInput({"autocomplete": "off"})
        self.fields[name] = forms.CharField(label=label, required=False, help_text=help_text, widget=widget)


def _hint(baseline: Baseline, subject: Subject, data: Mapping[str, Any]) -> str:
    hint = HINTS.get(data["operation"], "" if subject == ADJUSTMENT else "In its own unit.")
    options = {option.name: option for option in baseline.study.options}
    if subject == OPTION and (option := options.get(data["which"])):
        allowed = f" One of {listed(option.choices, 20, 'or')}." if option.choices else ""
        hint = f"Now: {option_text(option, baseline.options[option.name])}.{allowed}"
    return f"{hint} Several, parted by semicolons, make a sweep of up to {runs.MOST_RUNS_AT_ONCE} runs.".strip()


def what_if_page(request: HttpRequest, source: Scenario | Run) -> HttpResponse:
    """With `preview`, it only says what would change. With `keep`, the change goes into a scenario."""
    try:
        baseline = Baseline(runs.Snapshot.of(source))
        form = WhatIfForm(baseline, (request.POST if request.method == "POST" else request.GET).dict())
    except InputError as error:
        messages.error(request, f"Mend this first. {error.problems[0].message}")
        return redirect(source)
    is_sent = request.method == "POST" and "preview" not in request.POST
    if is_sent and form.is_valid():
        try:
            return _carry_out(request, source, baseline.variants(form.asked))
        except InputError as error:
            show_problems(form, error.problems, [OPTIONS_FILE, ADJUSTMENTS.name])
    context = {
        "title": WHAT_IF.label,
        "form": form,
        "source": source,
        "crumbs": crumbs_of(source),
        "touches": "" if is_sent else _touches(baseline, form.asked),
        "keep": "Keep it in this scenario" if isinstance(source, Scenario) else "Keep it as a new scenario",
        "can_keep": isinstance(source, Scenario) or source.scenario is not None,
    }
    return render(request, "dashboards/what_if.html", context)


def _carry_out(request: HttpRequest, source: Scenario | Run, variants: dict[str, Values]) -> HttpResponse:
    if "keep" in request.POST:
        return redirect(runs.keep(source, variants))
    earlier = chosen_runs(request) if "run" in request.GET else []  # the comparison that this one joins
    started = runs.start_variants(source, user_of(request), variants)
    shown = list(dict.fromkeys([runs.baseline_of(source, user_of(request)), *earlier, *started]))
    return redirect(comparison_url(shown if len(shown) <= runs.MOST_COMPARED else [shown[0], *started]))


def _touches(baseline: Baseline, asked: Asked) -> str:
    """In words. The rows can be counted before a value is typed."""
    is_blank = not asked.values and asked.operation != "remove"
    if is_blank and asked.subject != ROWS.slug and not baseline.subjects[asked.subject].columns:
        return ""
    try:
        variants = baseline.variants(replace(asked, values="1") if is_blank else asked)
        touched = baseline.touched(next(iter(variants.values())))
    except InputError as error:
        return error.problems[0].message
    rows = listed(f"{counted(count, 'row')} of {table.replace('_', ' ')}" for table, count in touched.items())
    named = f"{counted(len(variants), 'run')}: {listed(variants, 4)}."
    return " ".join([f"It touches {rows}."] * bool(rows) + [named] * (not is_blank))


def with_what_ifs(blocks: list[Block], run: RunPage) -> list[Block]:
    """Each row about a border, a provider or a line gets a link to the form."""
    return [_linked(block, run) if isinstance(block, Listing) else block for block in blocks]


def _linked(listing: Listing, run: RunPage) -> Listing:
    column = next((name for name in listing.frame.columns[:2] if name in ASKED_FROM), None)
    if column is None:
        return listing
    subject = ASKED_FROM[column]
    known = set(run.input(next(iter(subject.columns)))[subject.key].unique()) - {""}

    def link(row: Mapping[str, Any]) -> Link | None:
        query = urlencode({"subject": subject.slug, "which": row[column]})
        return Link("What if?", f"{run.sweep_link(WHAT_IF.slug)}?{query}") if row[column] in known else None

    return replace(listing, row_link=link) if listing.frame[column].isin(known).any() else listing
