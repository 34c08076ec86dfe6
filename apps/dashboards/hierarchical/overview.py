"""The opening page: every design beside the nodal optimum."""

import pandas as pd

from apps.dashboards.hierarchical.common import MEASURES, decimals, designs_of, labelled, link_by_label
from apps.dashboards.hierarchical.cost_gaps import cost_gap_section
from apps.dashboards.hierarchical.overloads import overload_section
from apps.dashboards.hierarchical.trade_off import trade_off_figure
from apps.dashboards.hierarchical.verdict import headline, verdict
from apps.kit.blocks import Answer, Block, Chart, Link, Links, Listing, Stats
from apps.kit.pages import RunPage
from apps.kit.wording import number
from workers.hierarchical import NOTICEABLE_MW


def overview_view(run: RunPage) -> list[Block]:
    means = run.result("designs")
    blocks: list[Block] = [Answer(verdict(run)), Stats(headline(run)), *_trade_offs(run, means[means["samples"] > 0])]
    return [*blocks, _table(run, means), _explained(run), *cost_gap_section(run), *overload_section(run), _onwards(run)]


def _explained(run: RunPage) -> Listing:
    rows = [(design.label, design.help) for design in designs_of(run).values()]
    frame = pd.DataFrame(rows, columns=["design", "how_it_works"])
    return Listing("What the designs are", frame, tools=False)


def _table(run: RunPage, means: pd.DataFrame) -> Listing:
    columns = {"area_cost_eur_per_h": "Area cost", **MEASURES, "ads_position_eur": "ADS position"}
    frame = means[["design", *columns]].dropna(axis="columns", how="all")
    if not means["shortfall_mw"].gt(NOTICEABLE_MW).any():
        frame = frame.drop(columns="shortfall_mw", errors="ignore")
    caption = (
        f"Means over the samples. A design can undercut the optimum only by overloading or leaving a shortfall. "
        f"Positions are cash received in {number(60 * run.options['hours'], 'minutes')}; the TSO's includes that of "
        "its aggregation and disaggregation service (ADS)."
    )
    title, links = "Each design beside the nodal optimum", {"design": link_by_label(run, "samples")}
    return Listing(title, labelled(run, frame), None, caption, links, columns, decimals=decimals(frame, 2))


def _trade_offs(run: RunPage, means: pd.DataFrame) -> list[Block]:
    if means.empty:
        return []
    how = "Means with 95 % intervals. Lower left is better. Click a point for its samples."
    scopes = [("area_overload_mw", f"in {run.summary['area']}", how)]
    if (means["system_overload_mw"] - means["area_overload_mw"]).max() > NOTICEABLE_MW:
        why = "An area's offers protect only its own branches, so others may still be overloaded."
        scopes.append(("system_overload_mw", "on the whole grid", why))
    return [
        Chart(
            f"Cost against overload {where}",
            trade_off_figure(run, means, measure, f"Overload {where} (MW)"),
            caption,
            half=len(scopes) == 2,
            click=("design",),
            click_view="samples",
        )
        for measure, where, caption in scopes
    ]


def _onwards(run: RunPage) -> Links:
    links = [
        Link("Follow one sample step by step", run.link("steps")),
        Link("Draw other samples", run.action_link("redraw")),
    ]
    if any(design.method == "rsf" for design in designs_of(run).values()):
        links.append(Link("See how many breakpoints a curve needs", run.sweep_link("breakpoints")))
    return Links(links)
