"""The first page, and the way from a bundled example to its dashboard."""

from django.db.models import Q, Subquery
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST, require_safe

from apps.accounts.access import current_workspace, user_of
from apps.accounts.models import Role
from apps.runs.models import ACTIVE, Run, Status
from apps.runs.scenario_pages import start_or_explain
from apps.runs.services import current_run
from apps.scenarios import bundled
from apps.scenarios.models import Scenario
from apps.uploads.models import Upload

RECENT = 5


@require_safe
def home(request: HttpRequest) -> HttpResponse:
    """The workspace's latest scenarios, runs and uploads, with the examples."""
    workspace = current_workspace(request)
    finished = Run.objects.filter(workspace=workspace, status=Status.SUCCEEDED, varied=False).exclude(
        scenario__example=""
    )
    run_of = dict(finished.order_by("pk").values_list("scenario__example", "pk"))
    mine = Upload.objects.filter(workspace=workspace, created_by=user_of(request)).defer("report").order_by("-pk")
    # A refused upload stops being news once the user has sent another.
    waiting = Q(status__in=[*ACTIVE, Status.SUCCEEDED]) | Q(status=Status.FAILED, pk=Subquery(mine.values("pk")[:1]))
    scenarios = list(Scenario.objects.filter(workspace=workspace, example="")[:RECENT])
    runs = list(Run.objects.filter(workspace=workspace)[:RECENT])
    context = {
        "examples": [(example, run_of.get(slug)) for slug, example in bundled.examples().items()],
        "scenarios": scenarios,
        "runs": runs,
        "newcomer": not (scenarios or runs),
        "uploads": mine.filter(waiting, stored=False)[:RECENT],
    }
    return render(request, "dashboards/home.html", context)


@require_POST
def open_example(request: HttpRequest, slug: str) -> HttpResponse:
    """The example's run, which is started unless there is one of the scenario as it stands."""
    workspace = current_workspace(request, Role.EDITOR)
    if slug not in bundled.examples():
        raise Http404
    scenario = bundled.load_example(workspace, slug)
    if "inputs" in request.POST:
        return redirect(scenario)
    return redirect(usable) if (usable := current_run(scenario)) else start_or_explain(request, scenario)
