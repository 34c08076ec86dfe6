"""What the user must know to read offer curves."""

from collections import defaultdict

import pandas as pd

from workers.curves.options import UNITS_LISTED, unplaced_units
from workers.curves.reading import offers_nothing
from workers.curves.setting import Setting, StudiedDay
from workers.grid.bids import conditional_count
from workers.grid.network import has_base_flows
from workers.phrases import counted, listed, some
from workers.study import Inputs
from workers.tables.formats.areas import eic_of
from workers.tables.schema import Tables


def caveats(setting: Setting, overview: pd.DataFrame) -> list[str]:
    """Of one period."""
    reasons = dict.fromkeys(overview["reason"][overview["reason"] != ""])
    return [*reasons, *caveats_by_kind(setting, overview).values()]


def caveats_by_kind(setting: Setting, overview: pd.DataFrame) -> dict[str, str]:
    """Those of one period other than why a zone has no offer. A day tells each kind once."""
    book = setting.book
    found = {}
    if not book.nodal_bids:
        found["no bids"] = f"Area {setting.area.name} has no available bids, so it has nothing to offer."
    idle = overview["zone"][overview["offered"] & offers_nothing(overview)]
    for zone in idle if setting.is_rsf else ():
        found[f"cut off {zone}"] = setting.supply.why_cut_off(zone)
    if setting.overloaded_count and setting.method != "merit_order":
        found["overloaded"] = _overloaded(setting)
    if setting.security.area and not setting.curve_security.outages(setting.grid).contingencies:
        found["no outage"] = "No contingency can be studied, so the offer is only that of the intact grid."
    for row in overview[(overview["status"] == "bounded") & overview["offered"]].itertuples():
        found[f"bounded {row.zone}"] = (
            f"The worst case of zone {row.zone} could not be enumerated within the time limit. Its curve is an upper "
            f"bound, safe to offer and at most {row.gap_eur_per_h:,.2f} €/h above the true cost. "
            "A longer time limit may tighten it and widen its range."
        )
    for row in overview[overview["domain"].astype(float).between(0, setting.options["domain"], "neither")].itertuples():
        found[f"fitted {row.zone}"] = (
            f"The domain of zone {row.zone} is fitted to {row.domain:g}, as no larger one was shown to work. "
            "Its offer holds only while the tie flows stay within that."
        )
    if conditional := conditional_count(book.nodal_bids.rows):
        found["conditional"] = (
            f"Curves treat every bid as fully divisible and independent, which {conditional:,} of the area's "
            f"{len(book.nodal_bids):,} {'is' if conditional == 1 else 'are'} not."
        )
    if setting.is_rsf and setting.area.inside[setting.hub]:
        found["hub"] = (
            f"Area {setting.area.name} is the whole grid, so the export is absorbed inside it, "
            f"at node {setting.grid.node_names[setting.hub]}."
        )
    if setting.options["breakpoints"] and not setting.is_rsf:
        found["breakpoints"] = "Only the residual supply function uses the option breakpoints."
    if setting.options["sample"] and not setting.sample:
        found["sample"] = "The merit order does not use the option sample."
    return {kind: text for kind, text in found.items() if text}


def _overloaded(setting: Setting) -> str:
    security = setting.security
    start = f"The schedule already overloads {setting.overloaded_count:,} of the area's branches and line groups."
    if not security.tolerates_overloads:
        return f"{start} The offer must relieve them. A grid file may need its generators dispatched at least cost."
    worse = f"may add {100 * security.min_room:g} % of the limit to each" if security.min_room else "adds to none"
    return f"{start} The offer tolerates these overloads, and {worse}."


def caveats_of_a_day(overview: pd.DataFrame, by_period: dict[str, dict[str, str]]) -> list[str]:
    """Each zone that goes without an offer, then each kind of caveat with the first period that has it."""
    count = overview["period"].nunique()

    kinds: dict[str, dict[str, str]] = defaultdict(dict)
    for row in overview[offers_nothing(overview)].itertuples():
        kinds[f"no offer {row.zone}"][str(row.period)] = str(row.reason) or f"Zone {row.zone} has no offer."
    for period, found in by_period.items():
        for kind, text in found.items():
            kinds[kind][period] = text
    return list(dict.fromkeys(first_of(texts, count) for texts in kinds.values()))


def first_of(texts: dict[str, str], count: int) -> str:
    """One kind of caveat, given by period, as it is told for a day of `count` periods."""
    period, text = next(iter(texts.items()))
    if len(texts) == count and len(set(texts.values())) == 1:
        return text
    where = f"In {len(texts):,} of {count:,} periods, such as" if len(texts) > 1 else "In period"
    return f"{where} {period}: {text}"


def caveats_of_the_inputs(inputs: Inputs, studied: StudiedDay, results: Tables) -> list[str]:
    """Those that do not depend on the period."""
    found = (
        []
        if inputs.options["method"] == "merit_order"
        else left_out_warnings(unplaced_units(inputs.tables, studied.area))
    )
    skipped = results["skipped_contingencies"]["contingency"].unique()
    if len(skipped) and len(inputs.tables["contingencies"]):
        found.append(f"Listed, but not studied: {some('contingency', skipped, 'contingencies')}.")
    if len(inputs.tables["schedules"]) and has_base_flows(inputs.tables["branches"]):
        found.append("In a period with a schedule, the flows follow from the injections, not from base_flow_mw.")
    return found + _of_the_document(inputs, studied, results["offers"])


def left_out_warnings(units: pd.Series) -> list[str]:
    """Given the unit of each bid that has no node."""
    warning = (
        f"Left out for want of a node: {counted(len(units), 'bid')} of {counted(units.nunique(), 'unit')}, "
        f"{listed(units.unique(), UNITS_LISTED)}. Give each unit its node in the table resources."
    )
    return [warning] if len(units) else []


def _of_the_document(inputs: Inputs, studied: StudiedDay, offers: pd.DataFrame) -> list[str]:
    codes = inputs.options["sender_eic"], inputs.options["receiver_eic"]
    if not all(codes):
        return ["The bid document needs both sender_eic and receiver_eic, and only one is set."] if any(codes) else []
    found = []
    zones = inputs.tables["zones"].set_index("zone")["eic"]
    if uncoded := [zone for zone in studied.zones if not (zones[zone] or eic_of(zone))]:
        found.append(f"The bid document gives {some('zone', uncoded)} by name, for want of an eic in zones.")
    if "T" not in studied.periods[0]:
        found.append("The periods are not times, so the bid document counts them from the next quarter-hour.")
    if (offers["price"].abs() > (limit := inputs.options["price_limit"])).any():
        found.append(f"The bid document stops each offer at its first step beyond ±{limit:,g} €/MWh.")
    return found
