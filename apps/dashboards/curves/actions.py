"""The ways on from a curve: other domains and methods, and a comparison of market designs."""

from dataclasses import replace

from apps.dashboards.periods import is_day
from apps.kit.dashboard import Action, NewScenario, Sweep, Values
from apps.kit.pages import RunPage
from apps.kit.wording import domain_label
from workers.curves import DOMAIN
from workers.hierarchical import ALL_DESIGNS

SWEPT = replace(
    DOMAIN,
    name="domains",
    label="Domains",
    help="Shares of each tie line's rating, such as 0.25, 0.5, 1. Blank: the scenario's, half of it and a quarter.",
    default=None,
    many=True,
)


DAY_DESIGNS = ("opf", "merit_order", "bid_filtering", "tight", "bid_blocking", "hybrid")  # the others take far longer
PLAIN = {"coordination": "loose", "sample": "", "breakpoints": ""}


def _worst_case(domain: float) -> dict[str, Values]:
    return {f"Worst case {domain_label(domain)}": {"method": "worst_case", "domain": domain, "fit_domain": False}}


def _domains(options: Values, values: Values) -> dict[str, Values]:
    domains = sorted(values["domains"] or [options["domain"] / parts for parts in (4, 2, 1)])
    kept = {"coordination": options["coordination"]} if options["method"] == "worst_case" else {}
    return {label: PLAIN | kept | changed for domain in domains for label, changed in _worst_case(domain).items()}


def _methods(options: Values, values: Values) -> dict[str, Values]:
    variants = {f"{way.capitalize()} curve": {"method": "rsf", "coordination": way} for way in ("tight", "loose")}
    if sample := options["sample"]:
        variants[f"Tight curve, knowing sample {sample}"] = {"method": "rsf", "coordination": "tight", "sample": sample}
    if options["security"] == "n-1":
        variants["Tight curve, intact grid"] = {"method": "rsf", "coordination": "tight", "security": "intact"}
    return {label: PLAIN | changed for label, changed in (variants | _worst_case(options["domain"])).items()}


def _at_domain(run: RunPage, values: Values) -> NewScenario:
    [(label, changed)] = _worst_case(values["domain"]).items()
    return NewScenario(f"{label} in area {run.summary['area']}", changed)


def _designs(run: RunPage, values: Values) -> NewScenario:
    """At a domain that is known to work, if this run found its own too wide."""
    area, zones = run.summary["area"], run.summary["zones"]
    known = [zone.get(name) for zone in zones for name in ("largest_domain", "domain")]
    domain = min([run.options["domain"], *(value for value in known if value is not None)])
    designs = list(DAY_DESIGNS if is_day(run) else ALL_DESIGNS)
    settings = {"kind": "hierarchical", "area": area, "domain": domain, "designs": designs}
    return NewScenario(f"Market designs for area {area}", settings)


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
    "Clears a zonal market with several designs, and compares costs and overloads. "
    "Without a table of imbalances, they are drawn from the nodes' loads.",
    _designs,
)
