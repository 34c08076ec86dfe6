"""A scenario's own page, and starting its runs."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST

from apps.accounts.access import user_of
from apps.accounts.models import Role
from apps.dashboards.registry import get_dashboard
from apps.dashboards.views.offers import sweep_page
from apps.runs import services as runs
from apps.runs.results import all_runs
from apps.runs.views import run_table
from apps.scenarios import readiness, services
from apps.scenarios.forms import OptionsForm
from apps.scenarios.models import Scenario
from apps.scenarios.views.managing import fetch_scenario
from workers.tables.problems import InputError

RUNS_LISTED = 5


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
    return render(request, "scenarios/scenario.html", context)


@require_POST
def run(request: HttpRequest, pk: int) -> HttpResponse:
    return start_or_explain(request, fetch_scenario(request, pk, Role.EDITOR))


def start_or_explain(request: HttpRequest, found: Scenario) -> HttpResponse:
    try:
        return redirect(runs.start(found, user_of(request)))
    except InputError:
        messages.error(request, "The run has not started. The list below says why.")
        return redirect(found)


def sweep(request: HttpRequest, pk: int, slug: str) -> HttpResponse:
    return sweep_page(request, fetch_scenario(request, pk, Role.EDITOR), slug)
