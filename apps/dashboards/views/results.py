"""A run's result, and runs side by side."""

from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.views.decorators.http import require_safe

from apps.accounts.access import fetch, workspace_context
from apps.accounts.models import Role
from apps.dashboards import comparison, services
from apps.dashboards.kit.blocks import Block, Links
from apps.dashboards.kit.pages import Page, RunPage
from apps.dashboards.kit.wording import count
from apps.dashboards.registry import get_dashboard
from apps.dashboards.rendering import built, dashboard_page
from apps.dashboards.tabs import TABS
from apps.runs import results
from apps.runs.models import Run
from apps.runs.views import chosen_runs, run_rows, status_page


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


def solved_run(request: HttpRequest, pk: int, role: str = Role.VIEWER) -> Run:
    run = fetch(request, results.all_runs(), pk, role)
    if not run.has_result:
        raise Http404
    return run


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
