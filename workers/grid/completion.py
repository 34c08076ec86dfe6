"""Completes an imported grid with what a power flow tells, and with the tables that a bare grid file lacks."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from workers.errors import StudyError
from workers.grid.day import Day
from workers.grid.findings import base_overloads, findings
from workers.grid.generators import SYNTHETIC_PRICE, Fleet
from workers.grid.grouping import grouped_zones
from workers.grid.network import Grid
from workers.grid.samples import natural_order
from workers.grid.ties import borders_from_ties
from workers.phrases import counted, listed
from workers.tables.case import Case
from workers.tables.grids.periods import Periods, in_periods, scheduled
from workers.tables.inputs import BIDS, DAY_TABLES, GENERATORS, MARKET_ZONES, SNAPSHOTS
from workers.tables.names import Names
from workers.tables.problems import FILE, InputError, Problem, Question
from workers.tables.reading import Reading
from workers.tables.schema import Tables
from workers.tables.validation import check_tables

DISPATCHES = {
    "file": "As in the file, with the slack bus taking up the difference",
    "shared": "As in the file, with all generators sharing the difference",
    "least_cost": "At least cost within the ratings",
}


def complete(case: Case, answers: Mapping[str, str], known: Tables | None = None) -> Case:
    """`known` holds the tables already stored beside the new ones; by default nothing derived replaces them."""
    tables, reading = dict(case.tables), Reading(answers)
    generators = tables.pop(GENERATORS, None)
    if (market_zones := tables.pop(MARKET_ZONES, None)) is not None:
        known = {**(known or {}), MARKET_ZONES: market_zones}
    periods = [[""]]
    if (snapshots := tables.pop(SNAPSHOTS, None)) is not None:
        periods = snapshots.groupby("snapshot", sort=False)["period"].agg(list).tolist()
    file = str(next(iter(tables["nodes"].get(FILE, ())), "")) if generators is not None else ""
    needed = ["nodes", "branches", *(table.name for table in DAY_TABLES if snapshots is not None)]
    if check_tables({name: tables[name] for name in needed if name in tables}) or tables["nodes"].empty:
        return replace(case, tables=tables)  # whoever uses the tables reports their problems
    try:
        if generators is not None:
            tables = _derived(tables, generators, periods, known or {}, reading, file)
        found = findings(Day(tables).snapshot(periods[0][0]) if periods[0][0] else Grid(tables))
    except StudyError as error:
        reading.problems.append(Problem(str(error), file or "branches"))
    questions = [*case.questions, *reading.questions.values()]
    if reading.problems:
        raise InputError(reading.problems, questions)
    found = [finding.replace("base case", "first snapshot") if len(periods) > 1 else finding for finding in found]
    found = list(map(Names.of(tables).in_text, found))
    notes = [*case.notes, *reading.notes, *(Problem(finding, file) for finding in found)]
    return replace(case, tables=tables, notes=notes, questions=questions)


def _derived(
    tables: Tables, generators: pd.DataFrame, periods: Periods, known: Tables, reading: Reading, file: str
) -> Tables:
    """`periods` are those of each of the file's snapshots; one blank if it has only one."""
    is_day = len(periods) > 1
    doubt = Problem("This is not settled.", file)

    def wanted(table: str, prompt: str) -> bool:
        default = "no" if len(known.get(table, ())) else "yes"
        choices = {"yes": "Yes", "no": "No"}
        return table not in tables and reading.choose("", f"derive_{table}", prompt, choices, doubt, default) == "yes"

    if "zones" not in tables:
        # Bids that wait for `resources` keep the zone that their document gave them.
        waiting = known.get("bids", BIDS.frame()).query("node == '' and unit != '' and zone != ''")
        names = natural_order([*known.get(MARKET_ZONES, tables["nodes"])["zone"], *waiting["zone"].unique()])
        tables["zones"] = _zones(names, known.get(MARKET_ZONES, known.get("zones")), reading, file)
    generators = generators[generators["node"].isin(tables["nodes"]["node"])]  # the user's own nodes may differ
    day = Day(tables) if is_day else None
    snapshots = [day.tables(own[0]) for own in periods] if day else [tables]
    if len(generators):
        firsts = [own[0] for own in periods] if is_day else generators["period"][:1]
        steps = [generators[generators["period"] == first].reset_index(drop=True) for first in firsts]
        fleets = list(map(Fleet, snapshots, steps))
        _dispatch(fleets, reading, doubt, "file" if generators["is_dispatched"].all() else "least_cost")
        snapshots = [fleet.tables for fleet in fleets]
        tables = tables | scheduled(tables, snapshots, periods) if is_day else snapshots[0]
        if wanted("bids", "Derive a starting bid book from the generators' headroom and costs?"):
            tables["bids"] = in_periods([fleet.bids() for fleet in fleets], periods)
            prices = "their marginal costs, read as €/MWh"
            if fleets[0].synthetic:
                prices = f"synthetic prices around {SYNTHETIC_PRICE:g} €/MWh, as the file has no costs"
            count = counted(len(tables["bids"]), "bid") + f" for {sum(map(len, periods)):,} periods" * is_day
            reading.note(f"Derived {count} from the generators' headroom, at {prices}.", file)
    borders = in_periods([borders_from_ties(Grid(snapshot)) for snapshot in snapshots], periods)
    if len(borders) and wanted("borders", "Derive borders from the tie lines?"):
        tables["borders"] = borders
        count = counted(borders["border"].nunique(), "border")
        reading.note(f"Derived {count} from what the base flows leave of the ties' ratings.", file)
    return {name: frame for name, frame in tables.items() if len(frame) or name != "branch_schedules" or name in known}


def _zones(names: list[str], earlier: pd.DataFrame | None, reading: Reading, file: str) -> pd.DataFrame:
    grouping = reading.answer("", "areas") or ""
    if len(names) > 1:
        example = f"North = {', '.join(names[:2])}" + (f"; South = {names[2]}" if len(names) > 2 else "")
        prompt = f"Which zones form one control area? For example: {example}. Any other zone is an area of its own."
        reading.questions["areas"] = Question("areas", prompt, default=grouping)
    try:
        return grouped_zones(names, grouping, earlier)
    except ValueError as error:
        reading.problems.append(Problem(f"The answer to areas cannot be used. {error}", file))
        return grouped_zones(names, "")


def _dispatch(fleets: list[Fleet], reading: Reading, doubt: Problem, default: str) -> None:
    """Each snapshot on its own. The report names the generators of the first."""
    choice = reading.choose("", "dispatch", "How do the generators run?", DISPATCHES, doubt, default)
    file = doubt.file
    if choice == "shared":
        for fleet in fleets:
            fleet.share_difference()
        reading.note("As chosen, the difference is then shared among the generators by their headroom.", file)
    elif choice == "least_cost":
        loadings = Counter(fleet.dispatch_at_least_cost() for fleet in fleets)
        kept = listed(
            (f"within {100 * loading:g} % of every rating" if loading else "with the least possible overload")
            + f" in {counted(count, 'snapshot')}" * (len(loadings) > 1)
            for loading, count in loadings.items()
        )
        start = (
            "As chosen, the generators are then dispatched anew"
            if default == "file"
            else "The generators are dispatched"
        )
        reading.note(f"{start} at least cost, {kept}.", file)
    if choice != "least_cost" and any(base_overloads(Grid(fleet.tables)) for fleet in fleets):
        reading.questions["dispatch"] = replace(reading.questions["dispatch"], suggested="least_cost")
    if len(beyond := (fleet := fleets[0]).beyond_limits_mw()):
        at = Names.of(fleet.tables).node
        named = listed(
            (f"{fleet.name[unit]} at bus {at(fleet.node[unit])} by {mw:,.0f} MW" for unit, mw in beyond.items()), 4
        )
        advice = " Sharing the difference, or a dispatch at least cost, gives a sounder base case." * (choice == "file")
        reading.note(f"Generators outside their range: {named}.{advice}", file)
