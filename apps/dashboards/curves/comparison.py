"""Several curves over one merit order."""

from collections.abc import Sequence
from functools import partial

import pandas as pd

from apps.dashboards.curves import figures
from apps.dashboards.curves.common import zones_of
from apps.dashboards.curves.periods import PeriodPage
from apps.dashboards.periods import is_day
from apps.kit.blocks import Answer, Block, Chart, Listing, Note, Stat
from apps.kit.dashboard import Breakdown, Measures
from apps.kit.pages import Page, RunPage
from apps.kit.wording import HALF_CENT, number, period_choices, periods_text
from workers.curves import OVERVIEW
from workers.phrases import listed


def measure(page: Page, runs: Sequence[RunPage]) -> list[Measures]:
    """Over a day the mean range leads, as the tightest period alone would hide most changes."""
    mean = any(map(is_day, runs))
    name = f"{'mean ' * mean}{'range' if any(run.summary['method'] == 'merit_order' for run in runs) else 'safe range'}"
    return [
        Measures(
            [Stat(f"{name.capitalize()} {way}", _mean_mw(run, way), "MW") for way in ("up", "down")],
            partial(_breakdowns, run),
            f"{periods_text(run.result('overview')['period'])} of area {run.summary['area']}",
        )
        for run in runs
    ]


def _mean_mw(run: RunPage, way: str) -> float:
    return sum(zone.get(f"mean_{way}_mw", zone[f"{way}_mw"]) for zone in run.summary["zones"])


def _breakdowns(run: RunPage) -> list[Breakdown]:
    overview, found = run.result("overview"), []
    for way in ("up", "down") if is_day(run) else ():
        by_period = overview.groupby("period")[f"{way}_mw"].sum()
        found.append(Breakdown(f"Range {way} over time", by_period, f"The {way}ward offer", "MW", absent_is_zero=False))
    for way in ("up", "down"):
        by_zone = overview.groupby("zone")[f"{way}_mw"].mean()
        found.append(Breakdown(f"Range {way} by zone", by_zone, f"The mean {way}ward offer", "MW"))
    ends = overview.melt(value_vars=["up_limit", "down_limit"], value_name="limit")["limit"]
    ended = ends[ends != ""].value_counts()
    found.append(Breakdown("Limits that moved most", ended, "Offers that each ends", "", movers=True))
    if len(safety := run.result("bid_safety")):
        safe_mw = safety.groupby(["bid", "zone", "direction"])["safe_mw"].mean()
        found.append(Breakdown("Bids that moved most", safe_mw, "The mean safe part", "MW", movers=True))
    return found


def compare(page: Page, runs: Sequence[RunPage]) -> list[Block]:
    if days := [run for run in runs if is_day(run)]:
        period = page.pick("period", "Period", period_choices(days[0].result("overview")["period"].unique()))
        studied = (run for run in runs if not is_day(run) or len(run.rows("merit_order", period=period)))
        runs = [PeriodPage(run, period) if is_day(run) else run for run in studied]
        if not runs:
            return [Answer("None of these runs has a curve in this period.")]
    names = list(dict.fromkeys(name for run in runs for name in zones_of(run)))
    zone = page.pick("zone", "Zone", names)
    runs = [run for run in runs if zone in zones_of(run)]
    merit_order = figures.merit_order_line(runs[0], zone)
    lines = [line for place, run in enumerate(runs) for line in figures.lines_of(run, zone, run.name, place)]
    table = pd.DataFrame([{**zones_of(run)[zone], "run": run.name} for run in runs])
    addresses = {run.name: run.link("curve", zone=zone) for run in runs}
    columns = ["run", "up_mw", "down_mw", "fixed_cost_eur_per_h", "convex"]
    blocks: list[Block] = [
        Answer(_answer(zone, table)),
        *(Note(f"{row['run']}: {row['reason']}", "warning") for _, row in table[~table["offered"]].iterrows()),
        *_moved_domain(runs),
        Chart("Cost of export", figures.cost_figure(merit_order, lines), _caption(runs, zone)),
        figures.price_chart(merit_order, lines),
        figures.premium_chart(merit_order, lines),
    ]
    if len(names) > 1 or days:  # otherwise the headline figures say the same
        blocks.append(
            Listing(
                f"What zone {zone} offers",
                table[columns].astype({"fixed_cost_eur_per_h": float}),
                OVERVIEW,
                "Open a run to see its points on the grid.",
                links={"run": lambda row: addresses[row["run"]]},
                labels={"up_mw": "Offered up", "down_mw": "Offered down"},
            )
        )
    first, *others = (run.rows("merit_order", zone=zone).drop(columns="period") for run in runs)
    if not all(map(first.equals, others)):
        blocks.insert(1, Note(f"These runs have different bids. The merit order shown is that of {runs[0].name}."))
    return blocks


def _moved_domain(runs: Sequence[RunPage]) -> list[Block]:
    """A stronger tie line can shrink a worst-case offer, which would puzzle."""
    ratings = {tuple(_tie_ratings(run)) for run in runs if run.summary["method"] == "worst_case"}
    text = (
        "The tie lines’ ratings differ. The worst case lets each tie line’s flow change by a share of its rating, "
        "so a higher rating is also a harder test, unless tie bounds are given."
    )
    return [Note(text)] if len(ratings) > 1 else []


def _tie_ratings(run: RunPage) -> pd.Series:
    zones, nodes, branches = (run.input(name) for name in ("zones", "nodes", "branches"))
    own = nodes["node"][nodes["zone"].isin(zones["zone"][zones["area"] == run.summary["area"]])]
    return branches["rating_mw"][branches["from_node"].isin(own) != branches["to_node"].isin(own)].fillna(-1)


def _caption(runs: Sequence[RunPage], zone: str) -> str:
    """Equal curves hide one another, so they are named."""
    alike: dict[str, list[str]] = {}
    for run in runs:
        if len(rows := run.rows("curves", zone=zone)):
            alike.setdefault((rows.select_dtypes("number").round(3) + 0.0).to_csv(), []).append(run.name)
    hidden = [f"{listed(names)} coincide." for names in alike.values() if len(names) > 1]
    return " ".join(["Diamonds mark where each curve ends.", *hidden])


def _answer(zone: str, table: pd.DataFrame) -> str:
    offering = table[table["offered"]]
    if offering.empty:
        return f"Zone {zone} has an offer in none of these runs."

    def span(column: str, unit: str) -> str:
        low, high = (number(value, unit) for value in (offering[column].min(), offering[column].max()))
        return low if low == high else f"{low.removesuffix(unit).strip()} to {high}"

    text = f"Zone {zone} offers {span('up_mw', 'MW')} up and {span('down_mw', 'MW')} down"
    text += "" if table["offered"].all() else " where it has an offer"
    has_fixed = offering["fixed_cost_eur_per_h"].max() >= HALF_CENT
    return text + (f", at a fixed cost of {span('fixed_cost_eur_per_h', '€/h')}." if has_fixed else ".")
