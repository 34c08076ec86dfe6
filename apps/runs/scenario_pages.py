"""The pages of scenarios that show or start their runs: the list, and a scenario's own page."""

from django.contrib import messages
from django.db.models import OuterRef, QuerySet, Subquery
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST, require_safe

from apps.accounts.access import current_workspace, user_of
from apps.accounts.models import Role, Workspace
from apps.kit.form_pages import paginate
from apps.runs import services as runs
from apps.runs.dashboards import get_dashboard
from apps.runs.models import Run
from apps.runs.results import all_runs
from apps.runs.views import run_table
from apps.scenarios import readiness, services
from apps.scenarios.forms import OptionsForm
from apps.scenarios.models import DATASET_FIELDS, Scenario
from apps.scenarios.views import fetch_scenario
from workers.registry import all_studies
from workers.tables import InputError

RUNS_LISTED = 5


def _with_last_run(workspace: Workspace) -> QuerySet[Scenario]:
    latest = Run.objects.filter(scenario=OuterRef("pk")).order_by("-pk")[:1]
    found = Scenario.objects.filter(workspace=workspace).select_related(*DATASET_FIELDS)
    return found.annotate(last_run=Subquery(latest.values("pk")), last_status=Subquery(latest.values("status")))


@require_safe
def index(request: HttpRequest) -> HttpResponse:
    """The workspace's scenarios, each with its last run."""
    found = _with_last_run(current_workspace(request)).filter(name__icontains=request.GET.get("search", "").strip())
    if kind := request.GET.get("kind"):
        found = found.filter(kind=kind)
    return render(request, "runs/scenarios.html", {"page": paginate(request, found), "studies": all_studies()})


def scenario(request: HttpRequest, pk: int) -> HttpResponse:
    """The page's form holds the options. Its Run button saves them first, so that what runs is what is shown."""
    posted = request.method == "POST"
    found = fetch_scenario(request, pk, Role.EDITOR if posted else Role.VIEWER)
    form = OptionsForm(request.POST if posted else None, found)
    if form.is_valid():
        found.options = form.options()
        services.save(found)
        if "run" in request.POST:
            return start_or_explain(request, found)
        messages.success(request, "The options are saved.")
        return redirect(found)
    context = {
        "scenario": found,
        "form": form,
        "holdings": readiness.holdings(found),
        "obstacles": readiness.obstacles(found),
        "advice": readiness.advice(found),
        "other_studies": readiness.other_studies(found),
        "sweeps": get_dashboard(found.kind).sweeps,
        "has_runs": found.runs.exists(),
        "runs": run_table(request, all_runs().filter(scenario=found), RUNS_LISTED),
    }
    return render(request, "runs/scenario.html", context)


@require_POST
def run(request: HttpRequest, pk: int) -> HttpResponse:
    """Start a scenario as it is stored."""
    return start_or_explain(request, fetch_scenario(request, pk, Role.EDITOR))


def start_or_explain(request: HttpRequest, found: Scenario) -> HttpResponse:
    """Lead to the new run, or back to the scenario and what stops it."""
    try:
        return redirect(runs.start(found, user_of(request)))
    except InputError:
        messages.error(request, "The run has not started. The list below says why.")
        return redirect(found)
