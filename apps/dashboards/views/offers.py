"""The forms that take a run further: its actions and sweeps."""

from collections.abc import Callable

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from apps.accounts.access import fetch, user_of
from apps.accounts.models import Role
from apps.dashboards.forms import DeclaredForm
from apps.dashboards.views.results import solved_run
from apps.dashboards.views.what_if import what_if_page
from apps.kit.dashboard import Action, File, Sweep
from apps.kit.downloads import download
from apps.kit.form_pages import form_page
from apps.kit.forms import show_problems
from apps.runs import actions, results
from apps.runs.dashboards import get_dashboard
from apps.runs.models import Run
from apps.runs.views import comparison_url, crumbs_of
from apps.runs.what_if import WHAT_IF
from apps.scenarios.models import Scenario
from apps.scenarios.views import fetch_scenario
from workers.errors import StudyError
from workers.tables import OPTIONS_FILE, InputError


def action(request: HttpRequest, pk: int, slug: str) -> HttpResponse:
    """The form of one of a run's actions."""
    run = solved_run(request, pk, Role.EDITOR)
    offer = actions.named(get_dashboard(run.kind).actions, slug)

    def perform(form: DeclaredForm) -> HttpResponse:
        made = actions.perform_action(run, user_of(request), slug, form.given, form.cleaned_data.get("bid_book"))
        if isinstance(made, File):
            return download(made.name, made.content, made.content_type)
        done = f"The new scenario “{made}” is started." if isinstance(made, Run) else f"The bids are in “{made}”."
        messages.success(request, done)
        return redirect("run-view", made.pk, offer.opens) if offer.opens else redirect(made)

    return _offer_page(
        request, run, offer, offer.label, perform, offer.menus(results.open_run(run)) if offer.menus else None
    )


def sweep(request: HttpRequest, pk: int, slug: str) -> HttpResponse:
    """The form of a sweep over a run's snapshot."""
    return sweep_page(request, fetch(request, results.all_runs(), pk, Role.EDITOR), slug)


def scenario_sweep(request: HttpRequest, pk: int, slug: str) -> HttpResponse:
    """The form of a sweep over a scenario as it stands."""
    return sweep_page(request, fetch_scenario(request, pk, Role.EDITOR), slug)


def sweep_page(request: HttpRequest, source: Scenario | Run, slug: str) -> HttpResponse:
    """Once sent, it leads to the new runs side by side."""
    if slug == WHAT_IF.slug:
        return what_if_page(request, source)

    def start(form: DeclaredForm) -> HttpResponse:
        return redirect(comparison_url(actions.start_sweep(source, user_of(request), slug, form.given)))

    return _offer_page(request, source, actions.named(get_dashboard(source.kind).sweeps, slug), "Start the runs", start)


def _offer_page(
    request: HttpRequest,
    source: Scenario | Run,
    offer: Action | Sweep,
    submit: str,
    accept: Callable[[DeclaredForm], HttpResponse],
    menus: dict[str, dict[str, str]] | None = None,
) -> HttpResponse:
    sent = request.POST if request.method == "POST" else None
    into_bid_book = isinstance(offer, Action) and offer.into_bid_book
    form = DeclaredForm(sent, offer.fields, source, dict(request.GET.lists()), into_bid_book, menus)
    if form.is_valid():
        try:
            return accept(form)
        except InputError as error:
            show_problems(form, error.problems, [OPTIONS_FILE])
        except StudyError as error:
            form.add_error(None, str(error))
    return form_page(request, offer.label, form, source.get_absolute_url(), submit, offer.help, crumbs_of(source))
