"""A run's result, and runs side by side."""

from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.views.decorators.http import require_safe

from apps.accounts.access import fetch, workspace_context
from apps.accounts.models import Role
from apps.dashboards.tabs import TABS
from apps.dashboards.views.what_if import with_what_ifs
from apps.kit.blocks import Block, Links
from apps.kit.downloads import download
from apps.kit.pages import Page
from apps.kit.rendering import built, dashboard_page
from apps.runs import actions, comparison, results
from apps.runs.dashboards import get_dashboard
from apps.runs.models import Run, Status
from apps.runs.views import chosen_runs, comparison_url, rename, run_rows, status_page


def below_run(request: HttpRequest, pk: int, slug: str) -> HttpResponse:
    """One of a run's views, or the form that renames it."""
    return rename(request, pk) if slug == "rename" else view(request, pk, slug)


@require_safe
def view(request: HttpRequest, pk: int, slug: str = "") -> HttpResponse:
    """One view of a run's result, or its status while it has none."""
    run = fetch(request, results.all_runs(), pk)
    if not run.has_result:
        return status_page(request, run)
    study = get_dashboard(run.kind)
    page = results.open_run(run, dict(request.GET.lists()))
    slug = slug or next(each.slug for each in study.views if each.shown(page))
    if slug in TABS:
        heading = slug.capitalize()
        blocks = built(lambda: TABS[slug](run, page))
    else:
        chosen = actions.named(study.views, slug)
        heading = chosen.title
        blocks = built(lambda: chosen.build(page))
    can_edit = workspace_context(request)["can_edit"]
    # Nothing can be built on a result that fails its audit, but its inputs may be run again in a sweep.
    can_act = can_edit and run.status == Status.SUCCEEDED
    blocks = _without_links(blocks, (page.url + "actions/",) * (not can_act) + (page.url + "sweeps/",) * (not can_edit))
    blocks = with_what_ifs(blocks, page) if can_edit and slug not in TABS else blocks
    titles = {each.slug: each.title for each in study.views if each.slug == slug or each.shown(page)}
    titles |= {name: name.capitalize() for name in TABS}
    tabs = [{"slug": name, "title": title, "url": page.link(name, **page.carried)} for name, title in titles.items()]
    context = {"run": run, "title": run.title, "heading": heading, "slug": slug, "tabs": tabs}
    context |= {"warns": not any(each.shows_warnings and each.shown(page) for each in study.views)}
    context |= {"sweeps": study.sweeps if can_edit else (), "actions": study.actions if can_act else ()}
    return dashboard_page(request, "dashboards/run.html", context, blocks, page, () if slug in TABS else study.terms)


def _without_links(blocks: list[Block], refused: tuple[str, ...]) -> list[Block]:
    return [
        Links([link for link in block.items if not link.url.startswith(refused)]) if isinstance(block, Links) else block
        for block in blocks
    ]


def solved_run(request: HttpRequest, pk: int, role: str = Role.VIEWER) -> Run:
    """A run that the user may see and that has a result."""
    run = fetch(request, results.all_runs(), pk, role)
    if not run.has_result:
        raise Http404
    return run


@require_safe
def compare(request: HttpRequest) -> HttpResponse:
    """The runs that `?run=` names, side by side."""
    runs = chosen_runs(request)
    if len(runs) < 2:
        if len(runs) == 1:
            return redirect(f"{reverse('runs')}?kind={runs[0].kind}&run={runs[0].pk}")
        messages.info(request, "Tick two or more runs to compare them.")
        return redirect("runs")
    if "ticked" in request.GET:  # in a list, where the newest comes first
        return redirect(comparison_url(sorted(runs, key=lambda run: (run.varied, run.pk))))
    page = Page(dict(request.GET.lists()))
    rows = run_rows(runs)
    if "report" in request.GET and not rows["active"]:
        file = comparison.comparison_report(page, runs)
        return download(file.name, file.content, file.content_type)
    blocks = [] if rows["active"] else comparison.side_by_side(page, runs)
    context = {
        "title": comparison.title_of(runs),
        "runs": rows,
        "named": list(zip(comparison.names_of(runs), runs, strict=True)),
        "swapped": comparison_url(runs[::-1]) if len(runs) == 2 else "",
        "unfinished": sum(not run.has_result for run in runs),
        "outdated": any(run.outdated for run in runs),
    }
    return dashboard_page(request, "dashboards/compare.html", context, blocks, page, comparison.terms_of(runs))
