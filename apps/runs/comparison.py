"""Runs side by side: what changed, and why."""

from collections.abc import Mapping, Sequence
from functools import partial

import pandas as pd
from django.conf import settings

from apps.kit import clock, run_facts
from apps.kit.blocks import Answer, Block, Heading, Listing, Note, Stat, Stats
from apps.kit.dashboard import File, Measures
from apps.kit.differences import amount, breakdown_blocks, change_pct, figures_table, lead_sentence, range_sentence
from apps.kit.downloads import CONTENT_TYPES
from apps.kit.pages import Page, RunPage
from apps.kit.rendering import built
from apps.kit.report import Section, report
from apps.kit.terms import Term
from apps.kit.wording import readable_times, with_unit
from apps.runs.actions import headline
from apps.runs.dashboards import get_dashboard
from apps.runs.differences import differences, names_of, what_differs
from apps.runs.models import Run, Status
from apps.runs.results import open_run
from apps.runs.sweep_chart import sweep_chart
from workers.phrases import counted, listed


def title_of(runs: Sequence[Run]) -> str:
    names = {run.name for run in runs}
    return f"{names.pop()}: {counted(len(runs), 'run')}" if len(names) == 1 else f"{len(runs)} runs side by side"


def terms_of(runs: Sequence[Run]) -> set[Term]:
    return {term for run in runs for term in get_dashboard(run.kind).terms}


def side_by_side(page: Page, runs: Sequence[Run]) -> list[Block]:
    """The answer, what differs in the inputs, the figures, and where they moved. The first run is the baseline."""
    found = differences(runs)
    solved = {name: run for name, run in zip(found.names, runs, strict=True) if run.has_result}
    opening = [*_warnings(solved), what_differs(runs, found)]
    if len(solved) < 2 or len({run.kind for run in solved.values()}) > 1:
        apart = Note("These runs are of different studies, so only their headline figures are compared.")
        stats = {name: headline(run) for name, run in solved.items()}
        return [*[apart] * (len(solved) > 1), *opening, *([_headlines(solved, stats)] if solved else [])]
    dashboard = get_dashboard(next(iter(solved.values())).kind)
    pages = [open_run(run, name=name) for name, run in solved.items()]
    page.names = pages[0].names
    measures = dict(zip(solved, dashboard.measure(page, pages), strict=True))
    stats = {run.name: [*measures[run.name].lead, *dashboard.headline(run)] for run in pages}
    if len(pages) == 2:
        first, second = solved
        figures = _against(first, second, measures, stats)
    else:
        chart = sweep_chart(page, pages, list(stats.values()), same_tables=not found.inputs)
        has_lead = bool(measures[pages[0].name].lead)
        figures = [*chart, _headlines(solved, stats, has_lead)]
        figures += _chosen_pair(page, solved, measures, stats) if has_lead else []
    own = [block for block in built(partial(dashboard.compare, page, pages)) if not _is_warned(block, pages)]
    answer, own = _answer(measures, own)
    return [*answer, *_unlike(measures), *opening, *figures, *own]


def comparison_report(page: Page, runs: Sequence[Run]) -> File:
    """The page as one file, with the baseline's inputs and each run's audit."""
    names = names_of(runs)
    solved = {name: open_run(run) for name, run in zip(names, runs, strict=True) if run.has_result}
    with clock.shown_in(lambda: runs[0].workspace.timezone):
        blocks = side_by_side(page, runs)
        sections = [Section("Comparison", blocks, page, choices_last=True)]
        if left_out := [name for name in names if name not in solved]:
            blocks.insert(1, Note(f"The figures leave out {listed(left_out)}: no result.", "warning"))
        if solved:
            name, first = next(iter(solved.items()))
            inputs = [run_facts.table_sizes(first), *run_facts.adjustments(first), run_facts.options(first)]
            sections += [Section(f"Inputs and options of “{name}”", inputs), Section("Audits", [_audits(solved)])]
        studies = listed(dict.fromkeys(run.study.title for run in runs))
        content = report(title_of(runs), studies, sections, terms_of(runs), settings.VERSION)
    return File(f"{title_of(runs)}.html", content, CONTENT_TYPES["html"])


def _audits(solved: Mapping[str, RunPage]) -> Listing:
    verdicts = [next(each.text for each in run_facts.audit(run) if isinstance(each, Answer)) for run in solved.values()]
    return Listing("Each run against its own inputs", pd.DataFrame({"run": list(solved), "audit": verdicts}))


def _warnings(solved: Mapping[str, Run]) -> list[Block]:
    blocks: list[Block] = []
    if unsound := [name for name, run in solved.items() if run.status != Status.SUCCEEDED]:
        blocks.append(Note(f"Do not rely on {listed(unsound)}: the result fails its audit.", "bad"))
    warned: dict[str, list[str]] = {}
    for name, run in solved.items():
        for warning in (run.summary or {}).get("warnings", ()):
            warned.setdefault(readable_times(warning), []).append(name)
    return blocks + [Note(f"{listed(names)}: {warning}", "warning") for warning, names in warned.items()]


def _answer(measures: Mapping[str, Measures], own: list[Block]) -> tuple[list[Block], list[Block]]:
    """What the page leads with, and the rest of the study's own comparison."""
    leads = {name: each.lead for name, each in measures.items()}
    said = [block.text for block in own if isinstance(block, Answer)]
    verdict = [block for block in own if isinstance(block, Stats)]  # of a sweep that asks one question
    notes = [block for block in own if isinstance(block, Note)]
    rest: list[Block] = [block for block in own if not isinstance(block, Answer | Stats | Note)]
    if not all(leads.values()):
        return [*map(Answer, said), *verdict, *notes], rest
    names = list(leads)
    text = lead_sentence(names[0], names[1], *leads.values()) if len(names) == 2 else range_sentence(leads)
    if verdict:
        text, said = " ".join([*said, text]), []
    heading = [Heading("The runs side by side", " ".join(said))] * bool(rest)
    return [Answer(text), *verdict, *notes], [*heading, *rest]


def _is_warned(block: Block, runs: Sequence[RunPage]) -> bool:
    """Whether it is a note, "RUN: text", that one of that run's warnings already holds."""
    warnings = ((run.name, warning) for run in runs for warning in run.summary.get("warnings", ()))
    return isinstance(block, Note) and any(block.text.removeprefix(f"{name}: ") in text for name, text in warnings)


def _unlike(measures: Mapping[str, Measures]) -> list[Block]:
    names: dict[str, list[str]] = {}
    for name, each in measures.items():
        names.setdefault(each.covers, []).append(name)
    covered = "; ".join(f"{covers} in {listed(runs, 3)}" for covers, runs in names.items())
    return [Note(f"The figures are not like for like. They cover {covered}.", "warning")] if len(names) > 1 else []


def _against(
    baseline: str, variant: str, measures: Mapping[str, Measures], stats: Mapping[str, list[Stat]]
) -> list[Block]:
    before, after = (measures[name].breakdowns() for name in (baseline, variant))
    table = figures_table(baseline, variant, stats[baseline], stats[variant])
    return [table, *breakdown_blocks(baseline, variant, before, after)]


def _chosen_pair(
    page: Page, solved: Mapping[str, Run], measures: Mapping[str, Measures], stats: Mapping[str, list[Stat]]
) -> list[Block]:
    names = {str(run.pk): name for name, run in solved.items()}
    baseline = names.pop(page.pick("baseline", "Baseline", names))
    variant = names[page.pick("variant", "Set against it", names, list(names)[-1])]
    sentence = lead_sentence(baseline, variant, measures[baseline].lead, measures[variant].lead)
    return [Heading("One run against another", sentence), *_against(baseline, variant, measures, stats)]


def _headlines(runs: Mapping[str, Run], stats: Mapping[str, list[Stat]], has_lead: bool = False) -> Listing:
    figures = [{(stat.label, stat.unit): stat for stat in each} for each in stats.values()]
    frame = pd.DataFrame({"run": list(runs)})
    labels: dict[str, str] = {}
    decimals = {"change_pct": 1}
    for key, stat in {key: stat for each in figures for key, stat in each.items()}.items():
        name = with_unit(stat.label, stat.unit)
        values = [each[key].value if key in each else None for each in figures]
        if values == list(runs):  # a sweep names its runs after what it varies
            continue
        frame[name] = values
        labels[name] = name
        decimals |= {} if stat.decimals is None else {name: stat.decimals}
        if has_lead and "difference" not in frame:
            amounts = [amount(each.get(key)) for each in figures]
            frame["difference"] = [round(value - amounts[0], 6) for value in amounts]
            frame["change_pct"] = [change_pct(amounts[0], value) for value in amounts]
            labels["difference"] = f"Against the first ({stat.unit})"
    links = {"run": lambda row: runs[row["run"]].get_absolute_url()}
    signed = ("difference", "change_pct")
    return Listing("Headline figures", frame, links=links, labels=labels, decimals=decimals, signed=signed)
