"""A result as its pages would show it. This imports Plotly and Django's templates, so it is loaded when first used."""

from contextlib import AbstractContextManager
from pkgutil import resolve_name

import plotly.graph_objects as go

from apps.kit import clock
from apps.kit.blocks import Chart
from apps.kit.dashboard import Dashboard, dashboard_path
from apps.kit.figures import plain_figure
from apps.kit.pages import RunPage
from apps.kit.rendering import as_shown
from apps.kit.report import run_report, view_sections
from balancing_web import __version__
from balancing_web.library.case import Solved
from workers.registry import get_study


def report(solved: Solved, title: str, timezone: str) -> bytes:
    """The HTML file."""
    with _clock(timezone):
        return run_report(_page(solved, title), _dashboard(solved), __version__, filter(None, [solved.description]))


def figures(solved: Solved, timezone: str) -> dict[str, go.Figure]:
    """By title. One that two views share is told apart by its view."""
    found: dict[str, go.Figure] = {}
    with _clock(timezone):
        for section in view_sections(_page(solved, ""), _dashboard(solved)):
            for block in as_shown(section.blocks, section.page):
                if isinstance(block, Chart):
                    title = f"{section.title}: {block.title}" if block.title in found else block.title
                    found[title] = _with_arrays(go.Figure(block.figure))
    return found


def _with_arrays(figure: go.Figure) -> go.Figure:
    """Trace by trace, as a whole figure would give its numbers in base 64."""
    return go.Figure(plain_figure({"data": figure.data, "layout": figure.layout.to_plotly_json()}))


def _clock(timezone: str) -> AbstractContextManager[None]:
    name = clock.known_zone(timezone or "UTC")
    return clock.shown_in(lambda: name)


def _dashboard(solved: Solved) -> Dashboard:
    return resolve_name(dashboard_path(solved.found.data["kind"], "apps.dashboards"))


def _page(solved: Solved, title: str) -> RunPage:
    study = get_study(solved.found.data["kind"])
    page = RunPage.of(study, solved.inputs, solved.found, title or solved.name or study.title)
    page.adjustments = solved.adjustments
    return page
