"""Browsing a stored table, and adding, changing and deleting its rows."""

from typing import Any

from django import forms
from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_safe

from apps.accounts.models import Role
from apps.datasets import bulk, display, rows
from apps.datasets.forms import FilterForm, RowForm
from apps.datasets.models import Dataset, counted_rows, row_noun
from apps.datasets.views.sets import fetch_dataset, frame_of
from apps.kit.clock import with_offset
from apps.kit.downloads import csv_download
from apps.kit.form_pages import confirm_page, paginate
from apps.kit.forms import plain, show_problems
from workers.phrases import counted, listed
from workers.tables import InputError, Table
from workers.tables.inputs import BRANCH, INPUT_TABLES, NODE

RESULTS_STAY = "Past runs keep their results."


@require_safe
def browse(request: HttpRequest, slug: str, pk: int, name: str) -> HttpResponse:
    dataset, table = _fetch_table(request, slug, pk, name)
    filters = FilterForm(request.GET, dataset, table)
    page = paginate(request, _matching(request, dataset, table))
    headings = display.headings(table, page, request.GET.get("sort", ""))
    refers_to_grid = any(heading.column.refers in (NODE, BRANCH) for heading in headings)
    cells = display.cells(headings, page, filters.names if refers_to_grid else None)
    context = {
        "table": table,
        "total": dataset.row_counts.get(name, 0),
        "counted": counted_rows(table, dataset.row_counts.get(name, 0)),
        "a_row": display.a_row(table),
        "help": plain(table.help),
        "query": _query(request),
        "filters": filters,
        "page": page,
        "headings": headings,
        "lines": list(zip(page, cells, strict=True)),
    }
    return render(request, "datasets/rows.html", frame_of(dataset) | context)


@require_safe
def download_rows(request: HttpRequest, slug: str, pk: int, name: str) -> HttpResponse:
    dataset, table = _fetch_table(request, slug, pk, name)
    return csv_download(name, bulk.select(table, _matching(request, dataset, table)))


def edit_row(request: HttpRequest, slug: str, pk: int, name: str, row_id: int | None = None) -> HttpResponse:
    dataset, table = _fetch_table(request, slug, pk, name, Role.EDITOR)
    row = None if row_id is None else get_object_or_404(dataset.rows(table), pk=row_id)
    form = RowForm(request.POST or None, dataset, table, rows.values_of(table, row) if row else {})
    if form.is_valid():
        try:
            saved = rows.save_row(dataset, table, form.cleaned_data, row)
        except InputError as error:
            show_problems(form, error.problems, [name])
        else:
            messages.success(
                request, f"The {row_noun(table)} “{display.row_name(table, saved)}” is {'saved' if row else 'added'}."
            )
            again = reverse("row-new", args=[slug, pk, name]) + _query(request)
            return redirect(again if "another" in request.POST else _back(request, dataset, table))
    title = f"Edit the {row_noun(table)} “{display.row_name(table, row)}”" if row else f"Add {display.a_row(table)}"
    context = frame_of(dataset) | {"title": title, "table": table, "form": form, "row": row}
    return render(request, "datasets/row.html", context | {"back": _back(request, dataset, table)})


def delete_row(request: HttpRequest, slug: str, pk: int, name: str, row_id: int) -> HttpResponse:
    dataset, table = _fetch_table(request, slug, pk, name, Role.EDITOR)
    row = get_object_or_404(dataset.rows(table), pk=row_id)
    form = forms.Form(request.POST if request.method == "POST" else None)
    intro = RESULTS_STAY
    if uses := rows.uses_of(dataset, table, row):
        where = listed(f"{counted(amount, 'row')} of {label.lower()}" for label, amount in uses.items())
        intro = f"It is in use by {where}. A scenario cannot run while a row names something that is gone. {intro}"
        label = "Also delete those rows, and any that depend on them"
        form.fields["with_uses"] = forms.BooleanField(label=label, required=False)
    back, named = _back(request, dataset, table), display.row_name(table, row)
    if form.is_valid():
        rows.delete_row(dataset, table, row, **form.cleaned_data)
        messages.success(request, f"The {row_noun(table)} “{named}” is deleted.")
        return redirect(back)
    return confirm_page(request, f"Delete the {row_noun(table)} “{named}”?", _sharing(dataset) + intro, back, form=form)


def delete_matching(request: HttpRequest, slug: str, pk: int, name: str) -> HttpResponse:
    """Delete the rows that the filters in the address select; without filters, all."""
    dataset, table = _fetch_table(request, slug, pk, name, Role.EDITOR)
    found = _matching(request, dataset, table)
    if request.method == "POST":
        messages.success(request, f"Deleted {counted_rows(table, rows.delete_rows(dataset, table, found))}.")
        return redirect(dataset.table_url(table))
    title = f"Delete {found.count():,} of {counted_rows(table, dataset.row_counts.get(name, 0))}?"
    return confirm_page(request, title, _sharing(dataset) + RESULTS_STAY, _back(request, dataset, table))


def _sharing(dataset: Dataset) -> str:
    names = [f"“{scenario}”" for scenario in dataset.scenarios.only("name", dataset.role)]
    return f"This table is shared, so this changes {listed(names, len(names))}. " if len(names) > 1 else ""


def _fetch_table(request: HttpRequest, slug: str, pk: int, name: str, role: str = Role.VIEWER) -> tuple[Dataset, Table]:
    dataset = fetch_dataset(request, slug, pk, role)
    if INPUT_TABLES[name] not in dataset.tables:
        raise Http404
    return dataset, INPUT_TABLES[name]


def _matching(request: HttpRequest, dataset: Dataset, table: Table) -> Any:
    """A filter that cannot be read selects nothing; the table's page says what is wrong with it."""
    timed = {name for column in table.columns if column.type == "time" for name in rows.filters_of(column)}
    params = {name: with_offset(str(text)) if name in timed else str(text) for name, text in request.GET.items()}
    try:
        return rows.matching(dataset, table, params)
    except InputError:
        return dataset.rows(table).none()


def _back(request: HttpRequest, dataset: Dataset, table: Table) -> str:
    """Where the user came from: a scenario's page, or the table's with its filters."""
    if (scenario := request.GET.get("scenario", "")).isascii() and scenario.isdecimal():
        return reverse("scenario", args=[scenario])
    return dataset.table_url(table) + _query(request)


def _query(request: HttpRequest) -> str:
    return f"?{request.GET.urlencode()}" if request.GET else ""
