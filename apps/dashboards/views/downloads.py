"""A run's tables, workbook, inputs and exports as files."""

from typing import Any

from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_safe

from apps.accounts.access import fetch
from apps.dashboards.views.results import solved_run
from apps.kit.downloads import csv_download, download
from apps.runs import actions, results
from apps.runs.dashboards import get_dashboard
from workers.errors import StudyError
from workers.tables import InputError


@require_safe
def table(request: HttpRequest, pk: int, name: str) -> HttpResponse:
    run = solved_run(request, pk)
    if name not in results.result_tables(run.study):
        raise Http404
    return csv_download(f"{run.title} {name}", results.open_run(run).named_result(name))


@require_safe
def workbook(request: HttpRequest, pk: int) -> HttpResponse:
    run = solved_run(request, pk)
    return download(f"{run.title}.xlsx", results.as_workbook(run))


@require_safe
def case(request: HttpRequest, pk: int) -> HttpResponse:
    run = fetch(request, results.all_runs(), pk)
    return download(f"{run.title}.zip", results.as_case(run, excel=True))


@require_safe
def export(request: HttpRequest, pk: int, slug: str) -> HttpResponse:
    """The file. With `choose`, its pickers come first, if it has any."""
    run = solved_run(request, pk)
    wanted = actions.named(get_dashboard(run.kind).exports, slug)
    page = results.open_for_export(run, dict(request.GET.lists()))
    context: dict[str, Any] = {"run": run, "title": wanted.label, "help": wanted.help, "pickers": page.pickers.values()}
    try:
        file = wanted.build(page)
    except (StudyError, InputError) as error:
        return render(request, "dashboards/export.html", context | {"error": error}, status=400)
    if "choose" in request.GET and any(len(picker.choices or "..") > 1 for picker in page.pickers.values()):
        return render(request, "dashboards/export.html", context)
    return download(file.name, file.content, file.content_type)
