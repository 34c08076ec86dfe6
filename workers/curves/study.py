"""Offer curves as a study.

One period is a part per zone; its worst case takes rounds of parts, then one to conclude. A day is a part for every
few periods, each solved whole.
"""

import logging
from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from workers.curves import options, results
from workers.curves.audit import audit
from workers.curves.caveats import caveats_by_kind
from workers.curves.explanation import MOST_ACTIVATIONS, Explanation
from workers.curves.memory import uses
from workers.curves.platform_bids import offer_documents
from workers.curves.report import zone_tables
from workers.curves.security_report import security_tables
from workers.curves.setting import Setting, StudiedDay
from workers.curves.summary import summary
from workers.curves.worst_case.conclusion import ZoneCurve, conclude, gathered
from workers.curves.worst_case.domain import fitted_domain
from workers.curves.worst_case.steps import all_outputs, next_parts, solve_part
from workers.errors import StudyError
from workers.grid.least_cost import dispatched_anew
from workers.study import Bundle, Inputs, Stages, Study, joined
from workers.tables.inputs import BIDS, BRANCHES, IMBALANCES, LINE_GROUPS, NODES, OPERATION_TABLES, TIE_BOUNDS, ZONES
from workers.tables.schema import Tables

log = logging.getLogger(__name__)
FIT = "fit"  # the step that finds a zone's domain
REPORT = "report"  # the step that ends a zone
PERIODS = "periods"
MOST_ACTIVATIONS_OF_A_DAY = 2_000_000  # points × bids, per zone


def split(inputs: Inputs, stages: Stages) -> list[Bundle]:
    """A day's periods; or each unfinished zone's next steps, or else its report."""
    studied = StudiedDay.of(inputs)
    if len(studied.periods) > 1:
        batches = [] if stages else studied.batches(1 if inputs.options["method"] == "worst_case" else 0)
        return [Bundle({"step": PERIODS, PERIODS: batch}) for batch in batches]
    setting = Setting.of(inputs)
    parts = []
    for zone in setting.area.zones:
        outputs = [output for stage in stages for output in stage if output.data["zone"] == zone]
        if outputs and outputs[-1].data["step"] == REPORT:
            continue
        domain = outputs[0].data["domain"] if outputs else None
        for part in _next_steps(setting, outputs):
            parts.append(Bundle({"step": REPORT, **part.data, "zone": zone, "domain": domain}, part.tables))
    return parts


def _next_steps(setting: Setting, outputs: list[Bundle]) -> list[Bundle]:
    if not _has_worst_case(setting):
        return [Bundle()]
    if setting.options["fit_domain"] and not outputs:
        return [Bundle({"step": FIT})]
    outputs = [output for output in outputs if output.data["step"] != FIT]
    return next_parts(outputs, setting.options["algorithm"], setting.zone_limit_s) or [gathered(outputs)]


def _has_worst_case(setting: Setting) -> bool:
    return setting.is_worst_case and not setting.why_no_worst_case


def solve(inputs: Inputs, part: Bundle) -> Bundle:
    """Some periods' rows of the result tables, or one zone's, or a step of its worst case."""
    step = part.data["step"]
    if step == PERIODS:
        return _periods(inputs, part.data[PERIODS])
    setting = Setting.of(inputs)
    zone = part.data["zone"]
    domain = part.data.get("domain")
    if step == FIT:
        return Bundle({"step": FIT, "zone": zone, "domain": fitted_domain(setting.exposure(zone))})
    if step != REPORT:
        output = solve_part(setting.exposure(zone, domain), part)
        return Bundle(output.data | {"zone": zone, "domain": domain}, output.tables)
    return Bundle({"step": REPORT, "zone": zone}, _report(setting, zone, domain, part, MOST_ACTIVATIONS))


def _periods(inputs: Inputs, periods: list[str]) -> Bundle:
    """A period that cannot be solved has no offer, and the others go on."""
    studied = StudiedDay.of(inputs)
    most_activations = min(MOST_ACTIVATIONS, MOST_ACTIVATIONS_OF_A_DAY // len(studied.periods))
    reports: list[Bundle] = []
    caveats = {}
    is_fast = inputs.options["algorithm"] == "fast"
    solved: Setting | None = None
    for period in periods:
        try:
            setting = Setting(inputs, period)
            # An hourly grid file repeats each period four times.
            if not (is_fast and solved and solved.book.snapshot.is_like(setting.book.snapshot)):
                solved = setting
                answers = list(_whole_reports(setting, most_activations))
            found = [{name: frame.assign(period=period) for name, frame in tables.items()} for tables in answers]
            caveats[period] = caveats_by_kind(solved, pd.concat(tables["overview"] for tables in found))
        except StudyError as error:
            log.info("Period %s has no offer: %s", period, error)
            failed = {"zone": studied.zones, "status": "none", "offered": False, "down_mw": 0.0, "up_mw": 0.0}
            found = [{"overview": pd.DataFrame(failed | {"reason": str(error), "period": period})}]
        reports += [Bundle(tables=tables) for tables in found]
    names = {name for report in reports for name in report.tables}
    tables = {table.name: joined(table, reports) for table in results.RESULTS if table.name in names}
    return Bundle({"step": PERIODS, "caveats": caveats}, tables)


def _whole_reports(setting: Setting, most_activations: int) -> Iterator[Tables]:
    for zone in setting.area.zones:
        domain = None
        findings = Bundle()
        if _has_worst_case(setting):
            domain = fitted_domain(setting.exposure(zone)) if setting.options["fit_domain"] else None
            findings = gathered(all_outputs(setting.exposure(zone, domain)))
        yield _report(setting, zone, domain, findings, most_activations)


def _report(setting: Setting, zone: str, domain: float | None, findings: Bundle, most_activations: int) -> Tables:
    """A zone's rows. What concerns the whole area comes with its first zone."""
    explanation: Explanation | None = None
    if setting.is_worst_case:
        found, explanation = _worst_case(setting, zone, domain, findings)
    elif setting.is_rsf:
        found, explanation = _residual_supply(setting, zone)
    else:
        found = ZoneCurve(setting.book.merit_order(zone))
    tables = zone_tables(setting, zone, found, explanation and replace(explanation, most_activations=most_activations))
    tables |= security_tables(setting) if zone == setting.area.zones[0] else {}
    return {name: frame.assign(period=setting.period) for name, frame in tables.items()}


def _residual_supply(setting: Setting, zone: str) -> tuple[ZoneCurve, Explanation]:
    curve = setting.supply.curve(zone, setting.coordination, setting.imbalance_mw, setting.breakpoints)
    explanation = Explanation(setting.supply.redispatch(zone, setting.coordination, setting.imbalance_mw))
    found = ZoneCurve(curve, sampled=bool(setting.breakpoints))
    if not curve.offered:
        loaded = f" with the imbalances of sample {setting.sample}" if setting.sample else ""
        found.reason = (
            f"Zone {zone} has no offer: at zero export{loaded}, no redispatch relieves {explanation.overloads(0)}. "
            "Relieve that in the schedule, raise the limit, or add bids that can."
        )
    return found, explanation


def _worst_case(
    setting: Setting, zone: str, domain: float | None, findings: Bundle
) -> tuple[ZoneCurve, Explanation | None]:
    if setting.why_no_worst_case:
        return ZoneCurve(reason=setting.why_no_worst_case), None
    found = conclude(setting.exposure(zone, domain), findings)
    search = found.search
    return found, Explanation(search.redispatch, search, not found.exact) if search else None


def combine(inputs: Inputs, stages: Stages) -> Bundle:
    """The rows by period and zone, with the summary."""
    reports = [output for stage in stages for output in stage if output.data["step"] in (REPORT, PERIODS)]
    reports.sort(key=lambda output: output.data.get("zone", ""))
    tables = {table.name: table.frame(joined(table, reports)) for table in results.RESULTS}
    caveats = {period: found for output in reports for period, found in output.data.get("caveats", {}).items()}
    return Bundle(summary(inputs, tables, caveats), tables)


STUDY = Study(
    kind="curves",
    title="Offer curves",
    question="What does it cost a zone to export or import balancing energy without overloading its area's grid?",
    options=options.OPTIONS,
    required=(ZONES, NODES, BRANCHES, BIDS),
    optional=(LINE_GROUPS, TIE_BOUNDS, IMBALANCES, *OPERATION_TABLES),
    results=results.RESULTS,
    check=options.check,
    split=split,
    solve=solve,
    combine=combine,
    audit=audit,
    stages=(0.6, 0.25, 0.1),
    details={"least_cost": lambda inputs, asked: Bundle(tables=dispatched_anew(inputs.tables))},
    documents=offer_documents,
    memory=uses,
)
