"""Several curves over one merit order, and the ways on from a run."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from apps.dashboards.curves import figures
from apps.dashboards.curves.common import rows_of, share, zones_of
from apps.dashboards.kit.blocks import Answer, Block, Chart, Listing, Note
from apps.dashboards.kit.dashboard import Action, NewScenario, Sweep, Values
from apps.dashboards.kit.pages import Page, RunPage
from apps.dashboards.kit.wording import listed, number
from workers.curves.options import DOMAIN
from workers.curves.results import OVERVIEW

SWEPT = replace(
    DOMAIN,
    name="domains",
    label="Domains",
    help="Shares of each tie line's rating, such as 0.25, 0.5, 1. Blank: the scenario's, half of it and a quarter.",
    default=None,
    many=True,
)
PLAIN = {"coordination": "loose", "sample": "", "breakpoints": ""}


def compare(page: Page, runs: Sequence[RunPage]) -> list[Block]:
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
        Chart("Cost of export", figures.cost_figure(merit_order, lines), _caption(runs, zone)),
        figures.price_chart(merit_order, lines),
        figures.premium_chart(merit_order, lines),
    ]
    if len(names) > 1:  # with one zone, the headline figures say the same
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
    if not all(rows_of(run, "merit_order", zone).equals(rows_of(runs[0], "merit_order", zone)) for run in runs):
        blocks.insert(1, Note(f"These runs have different bids. The merit order shown is that of {runs[0].name}."))
    return blocks


def _caption(runs: Sequence[RunPage], zone: str) -> str:
    """Equal curves hide one another, so they are named."""
    alike: dict[str, list[str]] = {}
    for run in runs:
        if len(rows := rows_of(run, "curves", zone)):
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
    has_fixed = offering["fixed_cost_eur_per_h"].max() >= 0.005
    return text + (f", at a fixed cost of {span('fixed_cost_eur_per_h', '€/h')}." if has_fixed else ".")


def _worst_case(domain: float) -> dict[str, Values]:
    return {f"Worst case {share(domain)}": {"method": "worst_case", "domain": domain}}


def _domains(options: Values, values: Values) -> dict[str, Values]:
    domains = sorted(values["domains"] or [options["domain"] / parts for parts in (4, 2, 1)])
    kept = {"coordination": options["coordination"]} if options["method"] == "worst_case" else {}
    return {label: PLAIN | kept | changed for domain in domains for label, changed in _worst_case(domain).items()}


def _methods(options: Values, values: Values) -> dict[str, Values]:
    variants = {f"{way.capitalize()} curve": {"method": "rsf", "coordination": way} for way in ("tight", "loose")}
    if sample := options["sample"]:
        variants[f"Tight curve, knowing sample {sample}"] = {"method": "rsf", "coordination": "tight", "sample": sample}
    return {label: PLAIN | changed for label, changed in (variants | _worst_case(options["domain"])).items()}


def _at_domain(run: RunPage, values: Values) -> NewScenario:
    [(label, changed)] = _worst_case(values["domain"]).items()
    return NewScenario(f"{label} in area {run.summary['area']}", changed)


def _designs(run: RunPage, values: Values) -> NewScenario:
    """At a domain that is known to work, if this run found its own too wide."""
    area, zones = run.summary["area"], run.summary["zones"]
    domain = min([run.options["domain"], *(z["largest_domain"] for z in zones if z["largest_domain"] is not None)])
    return NewScenario(f"Market designs for area {area}", {"kind": "hierarchical", "area": area, "domain": domain})


DOMAINS = Sweep(
    "domains",
    "Overlay domains",
    "Runs the worst case at several domains, and draws the curves over the merit order.",
    _domains,
    (SWEPT,),
)
METHODS = Sweep(
    "methods",
    "Overlay methods",
    "Runs the tight and the loose curve (residual supply functions) and the worst case, and draws them together.",
    _methods,
)
AT_DOMAIN = Action(
    "domain",
    "Run at another domain",
    "Starts a new scenario with the worst case at this domain.",
    _at_domain,
    (DOMAIN,),
)
DESIGNS = Action(
    "designs",
    "Compare market designs",
    "Clears a zonal market with these curves, the merit order and other designs, and compares costs and overloads. "
    "Without a table of imbalances, they are drawn from the nodes' loads.",
    _designs,
)
