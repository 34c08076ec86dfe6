"""Offer curves as a study. An RSF is one part per zone; a worst case takes rounds of parts, then one to conclude."""

import json
from typing import Any

from workers.curves import options, results
from workers.curves.audit import audit
from workers.curves.caveats import caveats
from workers.curves.explanation import Explanation
from workers.curves.report import zone_tables
from workers.curves.setting import Setting
from workers.curves.worst_case.conclusion import ZoneCurve, conclude, gathered
from workers.curves.worst_case.steps import next_parts, solve_part
from workers.curves.worst_case.ties import why_no_worst_case
from workers.grid.bids import chosen_period, conditional_count, period_warnings
from workers.study import Bundle, Inputs, Stages, Study, joined
from workers.tables.inputs import BIDS, BRANCHES, IMBALANCES, LINE_GROUPS, NODES, TIE_BOUNDS, ZONES

REPORT = "report"  # the step that ends a zone


def split(inputs: Inputs, stages: Stages) -> list[Bundle]:
    """Each unfinished zone's next steps, or else its report."""
    setting = Setting.of(inputs)
    parts = []
    stepwise = setting.is_worst_case and not why_no_worst_case(setting.area, inputs.options["domain"])
    for zone in setting.area.zones:
        outputs = [output for stage in stages for output in stage if output.data["zone"] == zone]
        if outputs and outputs[-1].data["step"] == REPORT:
            continue
        steps = next_parts(outputs, inputs.options["algorithm"], setting.zone_limit_s) if stepwise else []
        for part in steps or [gathered(outputs)]:
            parts.append(Bundle({"step": REPORT, **part.data, "zone": zone}, part.tables))
    return parts


def solve(inputs: Inputs, part: Bundle) -> Bundle:
    """A step of a zone's worst case, or its rows of the result tables."""
    setting = Setting.of(inputs)
    zone = part.data["zone"]
    if part.data["step"] != REPORT:
        output = solve_part(setting.exposure(zone), part)
        return Bundle(output.data | {"zone": zone}, output.tables)
    if setting.is_worst_case:
        outcome, explanation = _worst_case(setting, zone, part)
    elif setting.is_rsf:
        outcome, explanation = _residual_supply(setting, zone)
    else:
        outcome = ZoneCurve(setting.book.merit_order(zone))
        explanation = None
    return Bundle({"step": REPORT, "zone": zone}, zone_tables(setting, zone, outcome, explanation))


def _residual_supply(setting: Setting, zone: str) -> tuple[ZoneCurve, Explanation]:
    curve = setting.supply.curve(zone, setting.coordination, setting.imbalance_mw, setting.breakpoints)
    explanation = Explanation(setting.supply.redispatch(zone, setting.coordination, setting.imbalance_mw))
    outcome = ZoneCurve(curve, sampled=bool(setting.breakpoints))
    if not curve.offered:
        loaded = f" with the imbalances of sample {setting.sample}" if setting.sample else ""
        outcome.reason = (
            f"Zone {zone} has no offer: at zero export{loaded}, no redispatch relieves {explanation.overloads(0)}. "
            "Relieve that in the schedule, raise the limit, or add bids that can."
        )
    return outcome, explanation


def _worst_case(setting: Setting, zone: str, findings: Bundle) -> tuple[ZoneCurve, Explanation | None]:
    if reason := why_no_worst_case(setting.area, setting.options["domain"]):
        return ZoneCurve(reason=reason), None
    outcome = conclude(setting.exposure(zone), findings)
    search = outcome.search
    return outcome, Explanation(search.redispatch, search, not outcome.exact) if search else None


def combine(inputs: Inputs, stages: Stages) -> Bundle:
    """The zones' rows in order, with the summary."""
    setting = Setting.of(inputs)
    reports = {out.data["zone"]: out for stage in stages for out in stage if out.data["step"] == REPORT}
    in_order = [reports[zone] for zone in setting.area.zones]
    tables = {table.name: table.frame(joined(table, in_order)) for table in results.RESULTS}
    summary: dict[str, Any] = {
        "area": setting.area.name,
        "method": setting.method,
        "coordination": setting.coordination,
        "hub": setting.grid.node_names[setting.hub] if setting.is_rsf else None,
        "domain": inputs.options["domain"] if setting.is_worst_case else None,
        "breakpoints": setting.breakpoints,
        "sample": setting.sample or None,
        "period": chosen_period(inputs.tables, inputs.options),
        "algorithm": inputs.options["algorithm"],
        "tie_lines": len(setting.area.tie_lines),
        "bids": len(setting.book.nodal_bids),
        "bids_treated_as_divisible": conditional_count(setting.book.nodal_bids.rows),
        "zones": json.loads(tables["overview"].to_json(orient="records")),
        "warnings": caveats(setting, tables["overview"]) + period_warnings(inputs.tables, inputs.options),
    }
    return Bundle(summary, tables)


STUDY = Study(
    kind="curves",
    title="Offer curves",
    question="What does it cost a zone to export or import balancing energy without overloading its area's grid?",
    options=options.OPTIONS,
    required=(ZONES, NODES, BRANCHES, BIDS),
    optional=(LINE_GROUPS, TIE_BOUNDS, IMBALANCES),
    results=results.RESULTS,
    check=options.check,
    split=split,
    solve=solve,
    combine=combine,
    audit=audit,
    stages=(0.3, 0.5, 0.1),
)
