"""Bounds on the tie flows that hold a chosen share of the samples, for use as the worst case's domain."""

import math

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from apps.dashboards.hierarchical.common import decimals, designs_of
from apps.dashboards.hierarchical.tie_suggestion import Suggestion, source_labels, suggestion
from apps.kit.blocks import Answer, Block, Chart, Link, Links, Listing, Note, Stat, Stats
from apps.kit.charts import CONGESTED, INK, MUTED, NAMES_DOWNWARDS, SERIES, bars_height, figure, translucent
from apps.kit.pages import RunPage
from apps.kit.wording import domain_label, number
from workers.curves import tie_ranges
from workers.hierarchical import HISTORY, within
from workers.phrases import counted

SHARES = (0.5, 0.8, 0.9, 0.95, 0.99, 1.0)
MOST_POINTS = 4000
SHIFTING = "New bounds change the offer, and so these flows. The suggestion is refitted to the flows that it causes."
AS_MEASURED = "These bounds are fitted to the history alone. Their share once applied is that of simulated samples."


def designs_with_ties(run: RunPage) -> list[str]:
    return list(run.result("tie_coverage")["design"])


def usual_source(names: list[str]) -> str:
    """The history, or else the design whose flows are most like those that a worst case with new bounds will meet."""
    worst_cases = [name for name in names if name.startswith("worst_case")]
    return next(name for name in (HISTORY, *worst_cases, "tight", "merit_order", *names) if name in names)


def has_ties(run: RunPage) -> bool:
    return bool(designs_with_ties(run))


def ties_view(run: RunPage) -> list[Block]:
    if not (sources := source_labels(run)):
        return [Answer(f"No flow on a tie line of {run.summary['area']} was seen, so there are no bounds to suggest.")]
    source = run.pick("design", "Flows of", sources, usual_source(list(sources)))
    shares = {f"{share:g}": f"{100 * share:g} %" for share in sorted({*SHARES, run.options["coverage"]})}
    share = float(run.pick("coverage", "Share to hold", shares, f"{run.options['coverage']:g}"))
    found = suggestion(run, source, share)
    changes = found.changes
    domain = _domain(run, source)
    frame = _beside_the_present(found, domain)
    given = found.ties.names.isin(run.input("tie_bounds")["branch"]).all()
    covered = within(changes.to_numpy(), *frame[["min_change_mw", "max_change_mw"]].to_numpy().T)
    now = 100 * within(changes.to_numpy(), *frame[["now_min_mw", "now_max_mw"]].to_numpy().T).mean()
    frame = frame.replace([np.inf, -np.inf], np.nan)

    these = counted(len(changes), "time" if source == HISTORY else "sample")
    present, verb = ("The given tie bounds", "hold") if given else (f"A domain of {domain_label(domain)}", "holds")
    answer = f"{present} {verb} the tie flows of {number(now, '%', 0)} of {'these ' * (len(changes) > 1)}{these}."
    if source == HISTORY:
        answer += f" The bounds suggested below hold {number(100 * covered.mean(), '%', 0)}."
    stats = [
        Stat("Held now", now, "%", present, decimals=0),
        Stat("Held by the suggestion", 100 * covered.mean(), "%", "Of the same flows", decimals=0),
    ]
    if found.applied_pct is not None:
        applied = number(found.applied_pct, "%", 0)
        aim = f" The bounds suggested below aim for {shares[f'{share:g}']}, and hold {applied} once applied."
        answer += f" Once applied, they hold {applied} of simulated samples." if source == HISTORY else aim
        hint = f"On {counted(found.applied_samples, 'sample')}, with the worst case that they give"
        stats.append(Stat("Held once applied", found.applied_pct, "%", hint, decimals=0))
    apply = run.action_link("apply-tie-bounds", design=source, coverage=f"{share:g}", seed=run.options["seed"] + 1)
    links = [Link("Apply these bounds", apply)] * (not found.pending)
    labels = {
        "min_change_mw": "Suggested lowest",
        "max_change_mw": "Suggested highest",
        "now_min_mw": "Lowest now",
        "now_max_mw": "Highest now",
        "room_below_mw": "Room below",
        "room_above_mw": "Room above",
    }
    clicks = () if source == HISTORY else ("design", "sample", "period")[: 1 + changes.index.nlevels]
    return [
        Answer(answer),
        Stats(stats),
        *_remarks(run, source, found),
        Links([*links, Link("Draw other samples", run.action_link("redraw"))]),
        Chart(
            "Changes of flow on the tie lines",
            _figure(changes, covered, frame, source),
            "A sample is held only if every tie line stays within its bounds. Wider bounds are safer, but make the "
            "worst-case offer dearer or rule it out." + " Click a sample to open it." * bool(clicks),
            click=clicks,
            click_view="steps",
        ),
        Listing(
            "Bounds by tie line",
            frame,
            caption="A positive change runs from the first node to the second. No bound passes the room left.",
            labels=labels,
            decimals=decimals(frame),
        ),
    ]


def _domain(run: RunPage, source: str) -> float:
    """The one that a worst case used, which older runs do not store; or else the option."""
    if not np.isnan(used := run.rows("designs", design=source)["domain"].min()):
        return used
    design = designs_of(run).get(source)
    return design.domain if design and design.method == "worst_case" else run.options["domain"]


def _beside_the_present(found: Suggestion, domain: float) -> pd.DataFrame:
    """The suggested bounds with the ties' room and the run's own bounds."""
    area = found.ties.area
    now_low, now_high = np.sort(np.array(tie_ranges(area, domain)) * area.tie_sign, axis=0)
    ties = area.grid.branches.iloc[area.tie_lines][["branch", "from_node", "to_node"]]
    ties = ties.assign(now_min_mw=now_low, now_max_mw=now_high)
    lowest_mw, highest_mw = found.ties.room_mw(found.changes.columns)
    frame = found.bounds.merge(ties, on="branch").assign(room_below_mw=-lowest_mw, room_above_mw=highest_mw)
    return frame[list(dict.fromkeys(["branch", "from_node", "to_node", *frame]))]


def _remarks(run: RunPage, source: str, found: Suggestion) -> list[Block]:
    blocks: list[Block] = [found.pending] if found.pending else []
    if found.note:
        blocks.append(Note(found.note, "warning"))
    history = " To fit bounds to measured flows, add the table tie_flows to the network." * run.input("tie_flows").empty
    return [*blocks, Note((AS_MEASURED if source == HISTORY else SHIFTING) + history)]


def _figure(changes: pd.DataFrame, covered: np.ndarray, bounds: pd.DataFrame, design: str) -> go.Figure:
    place = np.arange(len(bounds))
    suggested = go.Bar(
        y=place,
        base=bounds["min_change_mw"],
        x=bounds["max_change_mw"] - bounds["min_change_mw"],
        orientation="h",
        name="Suggested bounds",
        marker={"color": translucent(SERIES[0], 0.15), "line": {"color": SERIES[0], "width": 1}},
        width=0.7,
        hoverinfo="skip",
    )
    now = go.Scatter(
        x=[*bounds["now_min_mw"], *bounds["now_max_mw"]],
        y=np.tile(place, 2),
        mode="markers",
        name="Bounds now",
        marker={"symbol": "line-ns", "size": 22, "line": {"color": INK, "width": 2}},
        hovertemplate="Bound now: %{x:,.1f} MW<extra></extra>",
    )
    shown = np.arange(len(changes)) % math.ceil(changes.size / MOST_POINTS) == 0
    labels = changes.index.to_frame().astype(str).to_numpy()[:, ::-1]  # the sample, then any period
    jitter = (np.arange(len(changes)) * 0.618034 % 1 - 0.5) * 0.5
    points = [
        go.Scatter(
            x=changes.to_numpy()[some].ravel(),
            y=(jitter[some, None] + place).ravel(),
            mode="markers",
            name=name,
            marker={"color": fill, "size": 5, "opacity": 0.6},
            customdata=[[design, *label] for label in labels[some].repeat(len(place), axis=0).tolist()],
            hovertemplate="Sample " * (design != HISTORY) + "%{customdata[1]}: %{x:,.1f} MW<extra></extra>",
        )
        for some, name, fill in (
            (shown & covered, "Held", MUTED),
            (shown & ~covered, "Outside on some tie line", CONGESTED),
        )
        if some.any()
    ]
    names = bounds["branch"] + " (" + bounds["from_node"] + " → " + bounds["to_node"] + ")"
    axis = NAMES_DOWNWARDS | {"type": "linear", "tickvals": place, "ticktext": list(names), "zeroline": False}
    return figure("Change of flow (MW)", "", suggested, now, *points, height=bars_height(len(place), 48), yaxis=axis)
