"""The opening page: the verdict, and every design beside the nodal optimum."""

import pandas as pd

from apps.dashboards.curves.changes import other_scopes
from apps.dashboards.hierarchical.common import MEASURES, decimals, designs_of, labelled, link_by_label
from apps.dashboards.hierarchical.cost_gaps import cost_gap_section
from apps.dashboards.hierarchical.day import day_blocks
from apps.dashboards.hierarchical.overloads import overload_section
from apps.dashboards.hierarchical.periods import pick_period
from apps.dashboards.hierarchical.trade_off import trade_off_figure
from apps.dashboards.hierarchical.verdict import STANDINGS, period_stats, standings, verdict
from apps.dashboards.periods import dated, is_day
from apps.kit.blocks import Answer, Block, Chart, Link, Links, Listing, Note, Stats
from apps.kit.pages import RunPage
from apps.kit.wording import number
from workers.hierarchical import NOTICEABLE_MW
from workers.phrases import counted


def overview_view(run: RunPage) -> list[Block]:
    return [*day_blocks(run), _explained(run), _onwards(run)] if is_day(run) else period_view(run)


def period_view(run: RunPage) -> list[Block]:
    run = pick_period(run)
    means = run.result("designs")
    return [
        Answer(dated(run, verdict(run))),
        Stats(period_stats(run)),
        *other_scopes(run),
        *_trade_offs(run, means[means["samples"] > 0]),
        _table(run, means),
        *limited_note(means, run.options["risk"]),
        _explained(run),
        *overload_section(run),
        *cost_gap_section(run),
        _onwards(run),
    ]


def limited_note(means: pd.DataFrame, risk: float) -> list[Block]:
    return [
        Note(
            f"“Limited borders” opens {100 * row['border_factor']:.3g} % of each of the area's borders, for a stated "
            f"risk of {100 * risk:g} %. That gives an avoidable overload in {number(row['fitted_risk_pct'], '%')} of "
            f"the {counted(row['fitting_samples'], 'sample')} that it was fitted to, and in "
            f"{number(row['risk_pct'], '%')} of this run's. One that occurs with the borders closed too is unavoidable."
        )
        for _, row in means[means["offered"]].dropna(subset=["border_factor", "risk_pct"]).iterrows()
    ]


def _explained(run: RunPage) -> Listing:
    rows = [(design.label, design.help) for design in designs_of(run).values()]
    frame = pd.DataFrame(rows, columns=["design", "how_it_works"])
    return Listing("What the designs are", frame, tools=False)


def _table(run: RunPage, means: pd.DataFrame) -> Listing:
    safety = {name: MEASURES[name] for name in ("area_overload_mw", "shortfall_mw", "system_overload_mw")}
    columns = {"unsafe_pct": "Unsafe", **safety, **MEASURES, "area_cost_eur_per_h": "Area cost"}
    frame = means[["design", *columns]].dropna(axis="columns", how="all")
    if not means["shortfall_mw"].gt(NOTICEABLE_MW).any():
        frame = frame.drop(columns="shortfall_mw", errors="ignore")
    caption = (
        "Ranked by the share of unsafe samples (an overload in the area, a shortfall or no outcome), then by their "
        "size, then by cost. A design can undercut the optimum only by overloading or leaving a shortfall. The TSO's "
        f"position is cash received in {number(60 * run.options['hours'], 'minutes')}."
    )
    return Listing(
        "Each design beside the nodal optimum" if "opf" in run.summary["designs"] else "The designs",
        labelled(run, standings(run).merge(frame, on="design")),
        caption=caption,
        links={"design": link_by_label(run, "samples")},
        labels=columns,
        badges={"standing": STANDINGS},
        decimals=decimals(frame, 2),
    )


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
