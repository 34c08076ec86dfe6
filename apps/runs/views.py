"""The list of runs, and a run while it has no result."""

from collections.abc import Sequence
from typing import Any

from django import forms
from django.contrib import messages
from django.db.models import Q, QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST, require_safe

from apps.accounts.access import current_workspace, enter, fetch, is_id, user_of
from apps.accounts.models import Role
from apps.kit.form_pages import Crumbs, confirm_page, form_page, paginate
from apps.kit.forms import NameForm
from apps.runs import jobs, queue, services
from apps.runs.actions import headline, run_again
from apps.runs.models import Run, Status
from apps.runs.results import all_runs
from apps.runs.steps import current_progress
from apps.runs.sweep import sweep_if_unattended
from apps.scenarios.models import Scenario
from workers.phrases import counted
from workers.registry import all_studies
from workers.tables import InputError

FIGURES_IN_A_LIST = 2


def _unattended() -> bool:
    sweep_if_unattended()
    return not queue.anyone_listening()


def run_rows(runs: Sequence[Run]) -> dict[str, Any]:
    """What runs/table.html shows, as `runs`. They come from `all_runs`, so no row costs a query."""
    active = any(run.active for run in runs)
    rows = [(run, headline(run)[:FIGURES_IN_A_LIST]) for run in runs]
    return {"rows": rows, "active": active, "unattended": active and _unattended()}


def run_table(request: HttpRequest, runs: QuerySet[Run], per_page: int = 25) -> dict[str, Any]:
    """One page of runs, each with a box to tick for comparing or deleting."""
    page = paginate(request, runs, per_page)
    return run_rows(list(page)) | {"page": page, "ticked": _ids(request, "run")}


def _ids(request: HttpRequest, name: str) -> list[int]:
    given = (int(pk) for pk in request.GET.getlist(name) if is_id(pk))
    return list(dict.fromkeys(given))[: services.MOST_COMPARED]


def chosen_runs(request: HttpRequest, role: str = Role.VIEWER) -> list[Run]:
    """The runs that `?run=` names, in that order. They must be of one workspace."""
    ids = _ids(request, "run")
    found = all_runs().restrict(request.user).in_bulk(ids)  # type: ignore[attr-defined]
    workspaces = {run.workspace_id for run in found.values()}
    if len(found) < len(ids) or len(workspaces) > 1:
        raise Http404
    if workspaces:
        enter(request, workspaces.pop(), role)
    else:
        current_workspace(request, role)
    return [found[pk] for pk in ids]


def comparison_url(runs: Sequence[Run]) -> str:
    return f"{reverse('compare')}?{'&'.join(f'run={run.pk}' for run in runs)}"


def crumbs_of(source: Scenario | Run) -> Crumbs:
    """For a page below a run's or a scenario's."""
    if isinstance(source, Run):
        return [("Runs", reverse("runs")), (source.title, source.get_absolute_url())]
    return [("Scenarios", reverse("scenarios")), (source.name, source.get_absolute_url())]


@require_safe
def run_list(request: HttpRequest) -> HttpResponse:
    chosen = {name: request.GET.get(name, "").strip() for name in ("search", "kind", "status")}
    filters: dict[str, Any] = {name: chosen[name] for name in ("kind", "status") if chosen[name]}
    if scenarios := _ids(request, "scenario"):
        filters["scenario__in"] = scenarios
    runs = all_runs().filter(workspace=current_workspace(request), **filters)
    for word in chosen["search"].split()[:8]:
        runs = runs.filter(Q(name__icontains=word) | Q(label__icontains=word))
    context = {
        "title": "Runs",
        "runs": run_table(request, runs),
        "chosen": chosen,
        "filtered": bool(filters or chosen["search"]),
        "studies": all_studies(),
        "statuses": Status.choices,
    }
    return render(request, "runs/list.html", context)


def status_page(request: HttpRequest, run: Run) -> HttpResponse:
    if run.active:
        run.progress = current_progress(run)
    context = {"run": run, "title": run.title, "unattended": run.active and _unattended()}
    return render(request, "runs/status.html", context)


@require_POST
def cancel(request: HttpRequest, pk: int) -> HttpResponse:
    run = fetch(request, all_runs(), pk, Role.EDITOR)
    if not jobs.end(run.pk, Status.CANCELLED):
        messages.info(request, "The run had already ended.")
    return redirect(run)


@require_POST
def retry(request: HttpRequest, pk: int) -> HttpResponse:
    run = fetch(request, all_runs(), pk, Role.EDITOR)
    if not jobs.retry(run):
        messages.info(request, "This run has nothing left to retry.")
    return redirect(run)


@require_POST
def again(request: HttpRequest, pk: int) -> HttpResponse:
    run = fetch(request, all_runs(), pk, Role.EDITOR)
    try:
        return redirect(run_again(run, user_of(request)))
    except InputError as error:
        messages.error(request, f"It cannot run as it stands. {error.problems[0]}")
        return redirect(run.scenario or run)


class RenameForm(NameForm):
    label = forms.CharField(
        label="What sets it apart", max_length=200, required=False, help_text="Comparisons show it."
    )


def rename(request: HttpRequest, pk: int) -> HttpResponse:
    run = fetch(request, all_runs(), pk, Role.EDITOR)
    form = RenameForm(request.POST or None, initial={"name": run.name, "label": run.label})
    if form.is_valid():
        services.rename(run, **form.cleaned_data)
        return redirect(run)
    return form_page(request, "Rename the run", form, run.get_absolute_url(), crumbs=crumbs_of(run))


def delete(request: HttpRequest, pk: int) -> HttpResponse:
    run = fetch(request, all_runs(), pk, Role.EDITOR)
    return _delete_page(request, [run], run.get_absolute_url())


def delete_chosen(request: HttpRequest) -> HttpResponse:
    if runs := chosen_runs(request, Role.EDITOR):
        return _delete_page(request, runs, reverse("runs"))
    messages.info(request, "Tick the runs to delete.")
    return redirect("runs")


def _delete_page(request: HttpRequest, runs: Sequence[Run], back: str) -> HttpResponse:
    if request.method == "POST":
        for run in runs:
            services.delete(run)
        messages.success(request, f"Deleted {counted(len(runs), 'run')}.")
        return redirect("runs")
    title = "Delete this run?" if len(runs) == 1 else f"Delete {len(runs)} runs?"
    points = [f"{run.title} (run {run.pk}{', which will be stopped' if run.active else ''})" for run in runs]
    return confirm_page(
        request, title, "Results are deleted for good. Scenarios and their data stay.", back, points=points
    )
