"""A run's result: its views, downloads, actions and sweeps, and runs side by side."""

from collections.abc import Callable
from typing import Any

from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.http import require_safe

from apps.accounts.access import fetch, user_of, workspace_context
from apps.accounts.models import Role
from apps.dashboards import comparison, services
from apps.dashboards.forms import DeclaredForm
from apps.dashboards.kit.blocks import Block, Links
from apps.dashboards.kit.dashboard import Action, File, Sweep
from apps.dashboards.kit.pages import Page, RunPage
from apps.dashboards.kit.wording import count
from apps.dashboards.pages import form_page
from apps.dashboards.registry import get_dashboard
from apps.dashboards.rendering import built, dashboard_page
from apps.dashboards.tabs import TABS
from apps.runs import results
from apps.runs.models import Run
from apps.runs.views import chosen_runs, run_rows, status_page
from apps.scenarios.models import Scenario
from balancing_web.forms import show_problems
from balancing_web.views import download
from workers.errors import StudyError
from workers.tables.options import OPTIONS_FILE
from workers.tables.problems import InputError
from workers.tables.writing import csv_bytes


@require_safe
def view(request: HttpRequest, pk: int, slug: str = "") -> HttpResponse:
    run = fetch(request, results.all_runs(), pk)
    if not run.has_result:
        return redirect(run) if slug else status_page(request, run)
    study, page = get_dashboard(run.kind), results.open_run(run, dict(request.GET.lists()))
    slug = slug or study.views[0].slug
    if slug in TABS:
        heading, blocks = slug.capitalize(), built(lambda: TABS[slug](run, page))
    else:
        chosen = services.named(study.views, slug)
        heading, blocks = chosen.title, built(lambda: chosen.build(page))
    if not workspace_context(request)["can_edit"]:
        blocks = _read_only(blocks, page)
    titles = {each.slug: each.title for each in study.views if each.slug == slug or each.shown(page)}
    titles |= {name: name.capitalize() for name in TABS}
    tabs = [{"slug": name, "title": title, "url": page.link(name, **page.carried)} for name, title in titles.items()]
    context = {"run": run, "title": run.title, "heading": heading, "slug": slug, "tabs": tabs, "offers": study}
    return dashboard_page(request, "dashboards/run.html", context, blocks, page)


def _read_only(blocks: list[Block], page: RunPage) -> list[Block]:
    """Without the links to forms that a viewer would be refused."""
    forms = (f"{page.url}actions/", f"{page.url}sweeps/")
    return [
        Links([link for link in block.items if not link.url.startswith(forms)]) if isinstance(block, Links) else block
        for block in blocks
    ]


def _solved(request: HttpRequest, pk: int, role: str = Role.VIEWER) -> Run:
    run = fetch(request, results.all_runs(), pk, role)
    if not run.has_result:
        raise Http404
    return run


@require_safe
def table(request: HttpRequest, pk: int, name: str) -> HttpResponse:
    run = _solved(request, pk)
    if name not in results.result_tables(run.study):
        raise Http404
    return download(f"{run.title} {name}.csv", csv_bytes(results.open_run(run).result(name)))


@require_safe
def workbook(request: HttpRequest, pk: int) -> HttpResponse:
    run = _solved(request, pk)
    return download(f"{run.title}.xlsx", results.as_workbook(run))


@require_safe
def case(request: HttpRequest, pk: int) -> HttpResponse:
    run = fetch(request, results.all_runs(), pk)
    return download(f"{run.title}.zip", results.as_case(run))


@require_safe
def export(request: HttpRequest, pk: int, slug: str) -> HttpResponse:
    """The file. With `choose`, its pickers come first, if it has any."""
    run = _solved(request, pk)
    wanted, page = (
        services.named(get_dashboard(run.kind).exports, slug),
        results.open_run(run, dict(request.GET.lists())),
    )
    context: dict[str, Any] = {"run": run, "title": wanted.label, "pickers": page.pickers.values()}
    try:
        file = wanted.build(page)
    except (StudyError, InputError) as error:
        return render(request, "dashboards/export.html", context | {"error": error}, status=400)
    if "choose" in request.GET and any(len(picker.choices or "..") > 1 for picker in page.pickers.values()):
        return render(request, "dashboards/export.html", context)
    return download(file.name, file.content, file.content_type)


def action(request: HttpRequest, pk: int, slug: str) -> HttpResponse:
    run = _solved(request, pk, Role.EDITOR)

    def perform(form: DeclaredForm) -> HttpResponse:
        made = services.perform_action(run, user_of(request), slug, form.given, form.cleaned_data.get("bid_book"))
        if isinstance(made, File):
            return download(made.name, made.content, made.content_type)
        done = f"The new scenario “{made}” is started." if isinstance(made, Run) else f"The bids are in “{made}”."
        messages.success(request, done)
        return redirect(made)

    offer = services.named(get_dashboard(run.kind).actions, slug)
    return _offer_page(
        request, run, offer, offer.label, perform, offer.menus(results.open_run(run)) if offer.menus else None
    )


def sweep(request: HttpRequest, pk: int, slug: str) -> HttpResponse:
    return sweep_page(request, fetch(request, results.all_runs(), pk, Role.EDITOR), slug)


def sweep_page(request: HttpRequest, source: Scenario | Run, slug: str) -> HttpResponse:
    def start(form: DeclaredForm) -> HttpResponse:
        runs = services.start_sweep(source, user_of(request), slug, form.given)
        return redirect(f"{reverse('compare')}?{'&'.join(f'run={run.pk}' for run in runs)}")

    return _offer_page(
        request, source, services.named(get_dashboard(source.kind).sweeps, slug), "Start the runs", start
    )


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
    back = source.get_absolute_url()
    return form_page(request, offer.label, form, back, submit, offer.help, [(source.name, back)])


@require_safe
def compare(request: HttpRequest) -> HttpResponse:
    runs = chosen_runs(request)
    if len(runs) < 2:
        if len(runs) == 1:
            return redirect(f"{reverse('runs')}?kind={runs[0].kind}&run={runs[0].pk}")
        messages.info(request, "Tick two or more runs to compare them.")
        return redirect("runs")
    page, rows = Page(dict(request.GET.lists())), run_rows(runs)
    blocks = [] if rows["active"] else comparison.side_by_side(page, runs)
    names = {run.name for run in runs}
    context = {
        "title": f"{names.pop()}: {count(len(runs), 'run')}" if len(names) == 1 else f"{len(runs)} runs side by side",
        "runs": rows,
        "named": list(zip(comparison.names_of(runs), runs, strict=True)),
        "unfinished": sum(not run.has_result for run in runs),
        "outdated": any(run.outdated for run in runs),
    }
    return dashboard_page(request, "dashboards/compare.html", context, blocks, page)
