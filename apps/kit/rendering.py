"""Blocks made ready for templates/kit/blocks.html."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.datastructures import MultiValueDict
from django.utils.text import slugify

from apps.kit.blocks import Block, Chart, Listing, Note
from apps.kit.downloads import csv_download
from apps.kit.figures import plain_figure, script_json
from apps.kit.listings import ShownListing
from apps.kit.naming import with_names
from apps.kit.pages import Page, Picker, RunPage
from apps.kit.terms import Term, terms_in
from apps.kit.time_axis import on_the_clock
from workers.errors import StudyError


@dataclass
class Shown:
    """A block with its place on the page, and its chart or table made ready."""

    block: Block
    key: str
    half: bool
    content: Any = None

    @property
    def template(self) -> str:
        return f"kit/blocks/{type(self.block).__name__.lower()}.html"


@dataclass
class Rendered:
    """All that the template needs."""

    blocks: list[Shown]
    pickers: list[Picker]
    kept: list[tuple[str, str]]  # the query parameters that no picker sets
    downloadable: bool

    @property
    def has_map(self) -> bool:
        """Then the period gets a slider."""
        return any(isinstance(each.block, Chart) and each.content["is_map"] for each in self.blocks)


def built(build: Callable[[], list[Block]]) -> list[Block]:
    """The blocks, or the study's refusal as a note."""
    try:
        return build()
    except StudyError as error:
        return [Note(str(error), "warning")]


def as_shown(blocks: Iterable[Block], page: Page) -> list[Block]:
    """With the grid's names in them, and their times on the reader's clock."""
    return on_the_clock(with_names(blocks, page.names))


def rendered(
    request: HttpRequest, blocks: Sequence[Block], page: Page | None = None, downloadable: bool = False
) -> Rendered:
    """The blocks with unique keys, and the controls that offer a choice."""
    page = page or Page()
    shown = laid_out(as_shown(blocks, page), request.GET, page)
    pickers = [picker for picker in page.pickers.values() if picker.choices is None or len(picker.choices) > 1]
    kept = [(name, value) for name, values in request.GET.lists() if name not in page.pickers for value in values]
    return Rendered(shown, pickers, kept, downloadable)


def laid_out(blocks: Sequence[Block], params: MultiValueDict[str, str], page: Page, prefix: str = "") -> list[Shown]:
    """Each block with a key of its own, and its chart or table made ready."""
    shown: list[Shown] = []
    for block, half in zip(blocks, _halves(blocks), strict=True):
        key = prefix + (slugify(getattr(block, "title", ""))[:40] or "block")
        if any(other.key == key for other in shown):
            key += f"-{len(shown)}"
        shown.append(Shown(block, key, half))
        if isinstance(block, Listing):
            shown[-1].content = ShownListing(block, key, params)
        elif isinstance(block, Chart) and "csv" not in params:
            shown[-1].content = _chart(block, page)
    return shown


def dashboard_page(
    request: HttpRequest,
    template: str,
    context: dict[str, Any],
    blocks: Sequence[Block],
    page: Page,
    terms: Iterable[Term],
) -> HttpResponse:
    """The page; or with `?csv=KEY` that listing, as searched and sorted."""
    dashboard = rendered(request, blocks, page, downloadable=True)
    if "csv" not in request.GET:
        return render(request, template, context | {"dashboard": dashboard, "terms": terms_in(blocks, terms)})
    for shown in dashboard.blocks:
        if shown.key == request.GET["csv"] and isinstance(shown.content, ShownListing):
            return csv_download(f"{context['title']} {shown.key}", shown.content.matching())
    raise Http404


def _chart(chart: Chart, page: Page) -> dict[str, Any]:
    figure = plain_figure(chart.figure)
    address = page.link(chart.click_view, **page.carried) if chart.click_view and isinstance(page, RunPage) else ""
    spec = figure | {"click": chart.click, "address": address}
    layout = figure["layout"]
    return {"json": script_json(spec), "height": int(layout["height"]), "is_map": layout.get("meta", {}).get("is_map")}


def _halves(blocks: Sequence[Block]) -> list[bool]:
    """Which blocks share their row. One with no partner takes the whole width."""
    paired = [False] * len(blocks)
    for at in range(1, len(blocks)):
        if not paired[at - 1] and all(getattr(block, "half", False) for block in blocks[at - 1 : at + 1]):
            paired[at - 1] = paired[at] = True
    return paired
