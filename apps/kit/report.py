"""A result as one HTML file, from the same blocks and templates as the pages. It needs no server and no settings."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from functools import cache, partial

from django.template import Context, Engine
from django.utils.datastructures import MultiValueDict
from django.utils.safestring import mark_safe
from plotly.offline import get_plotlyjs

from apps.kit import clock
from apps.kit.assets import ASSETS_DIR
from apps.kit.blocks import Block, Chart, Heading, Links, Listing, Note, Waiting
from apps.kit.dashboard import Dashboard
from apps.kit.pages import Page, RunPage
from apps.kit.rendering import as_shown, built, laid_out
from apps.kit.run_facts import adjustments, audit, options, table_sizes
from apps.kit.terms import Term, terms_in
from apps.kit.wording import period_label, readable_times

WHOLE_UP_TO = 100  # rows: a day of quarter-hours
FIRST_ROWS = 25  # of a longer table
STYLES = ("base", "content", "print", "report")
INVITATION = re.compile(r"(?:^|(?<=\. ))(?:Click|Open) [^.]*\. ?")  # to do what only the pages can


@dataclass
class Section:
    """What one tab shows."""

    title: str
    blocks: list[Block]
    page: Page = field(default_factory=Page)
    choices_last: bool = False  # where they hold for some blocks only, and not for the answer

    @property
    def choices(self) -> str:
        """Those that a page would offer, as they were made."""
        pickers = (picker for picker in self.page.pickers.values() if len(picker.choices or ()) > 1)
        return " ".join(f"{picker.label}: {period_label(picker.chosen_label)}." for picker in pickers)


def view_sections(run: RunPage, dashboard: Dashboard) -> list[Section]:
    """Each of the run's views with its default choices. What only the solver could add is left out."""
    sections = []
    for view in dashboard.views:
        if view.in_report and view.shown(page := run.afresh(lambda *_: Links([]))):
            sections.append(Section(view.title, built(partial(view.build, page)), page))
    return sections


def run_report(run: RunPage, dashboard: Dashboard, version: str, remarks: Iterable[str] = ()) -> bytes:
    """The answer and the warnings, every view, the inputs and options, and the audit."""
    first, *others = view_sections(run, dashboard)
    said = {block.text for block in first.blocks if isinstance(block, Note)}
    warnings = (readable_times(warning) for warning in run.summary.get("warnings", ()))
    notes = [Note(warning, "warning") for warning in warnings if warning not in said]
    if not run.summary["audit_passed"]:
        first.blocks.insert(0, Note("Do not rely on this result. It fails a check against its own inputs.", "bad"))
    first.blocks[1:1] = notes
    inputs = [*map(Note, remarks), table_sizes(run), *adjustments(run), options(run)]
    others = [section for section in others if any(isinstance(block, Chart | Listing) for block in section.blocks)]
    sections = [first, *others, Section("Inputs and options", inputs), Section("Audit", audit(run), run.afresh())]
    zone = run.summary.get("timezone") or clock.zone_name()  # a site's days and bills follow its own clock
    with clock.shown_in(lambda: zone):
        return report(run.name, run.study.title, sections, dashboard.terms, version)


def report(title: str, subtitle: str, sections: Sequence[Section], terms: Iterable[Term], version: str) -> bytes:
    """The file, in UTF-8."""
    parts, every_block = [], []
    for number, section in enumerate(sections):
        blocks = on_paper(as_shown(section.blocks, section.page))
        every_block += blocks
        shown = laid_out(blocks, MultiValueDict(), section.page, f"{number}-")
        choices = {"choices_after" if section.choices_last else "choices": section.choices}
        parts.append({"title": section.title, "blocks": shown, **choices})
    context = {
        "title": title,
        "subtitle": subtitle,
        "sections": parts,
        "terms": terms_in(every_block, terms),
        "made": f"{clock.on_clock(datetime.now(UTC)):%Y-%m-%d %H:%M %Z}",
        "zone": clock.zone_name(),
        "version": version,
        "styles": _inline(*(f"styles/{name}.css" for name in STYLES)),
        "script": _inline("scripts/charts.js"),
        "plotly": mark_safe(get_plotlyjs()),
    }
    return _engine().get_template("kit/report.html").render(Context(context, use_l10n=False, use_tz=False)).encode()


def on_paper(blocks: Iterable[Block]) -> list[Block]:
    """Without whatever leads to a server, and with long tables cut short."""
    kept: list[Block] = []
    for block in blocks:
        if isinstance(block, Chart | Listing | Heading):
            block = replace(block, caption=INVITATION.sub("", block.caption).strip())
        if isinstance(block, Chart):
            kept.append(replace(block, click=(), click_view=""))
        elif isinstance(block, Listing):
            kept.append(_on_one_page(block))
        elif not isinstance(block, Links | Waiting):
            kept.append(block)
    return kept


def _on_one_page(listing: Listing) -> Listing:
    count = len(listing.frame)
    most = listing.per_page or (WHOLE_UP_TO if count <= WHOLE_UP_TO else FIRST_ROWS)
    caption = listing.caption + (f" The first {most} of {count:,} rows." if count > most else "")
    rows = listing.frame.head(most)
    return replace(listing, frame=rows, caption=caption, per_page=most, links={}, row_link=None, tools=False)


@cache
def _engine() -> Engine:
    return Engine([str(ASSETS_DIR / "templates")], builtins=["apps.kit.tags"])


def _inline(*names: str) -> str:
    return mark_safe("\n".join((ASSETS_DIR / "static" / name).read_text(encoding="utf-8") for name in names))
