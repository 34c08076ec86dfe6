"""Completes an imported grid with what a power flow tells, and with the tables that a bare grid file lacks."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from workers.errors import StudyError
from workers.grid.findings import base_overloads, findings
from workers.grid.generators import SYNTHETIC_PRICE, Fleet
from workers.grid.grouping import grouped_zones
from workers.grid.network import Grid
from workers.grid.samples import natural_order
from workers.grid.ties import borders_from_ties
from workers.phrases import counted, listed
from workers.tables.case import Case
from workers.tables.inputs import BIDS, GENERATORS, MARKET_ZONES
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
    file = str(next(iter(tables["nodes"].get(FILE, ())), "")) if generators is not None else ""
    if check_tables({name: tables[name] for name in ("nodes", "branches")}) or tables["nodes"].empty:
        return replace(case, tables=tables)  # whoever uses the tables reports their problems
    try:
        if generators is not None:
            tables = _derived(tables, generators, known or {}, reading, file)
        found = findings(Grid(tables))
    except StudyError as error:
        reading.problems.append(Problem(str(error), file or "branches"))
    questions = [*case.questions, *reading.questions.values()]
    if reading.problems:
        raise InputError(reading.problems, questions)
    notes = [*case.notes, *reading.notes, *(Problem(finding, file) for finding in found)]
    return replace(case, tables=tables, notes=notes, questions=questions)


def _derived(tables: Tables, generators: pd.DataFrame, known: Tables, reading: Reading, file: str) -> Tables:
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
    if len(generators):
        fleet = Fleet(tables, generators)
        _dispatch(fleet, reading, doubt)
        tables = fleet.tables
        if wanted("bids", "Derive a starting bid book from the generators' headroom and costs?"):
            tables["bids"] = fleet.bids()
            prices = "their marginal costs, read as €/MWh"
            if fleet.synthetic:
                prices = f"synthetic prices around {SYNTHETIC_PRICE:g} €/MWh, as the file has no costs"
            reading.note(
                f"Derived {counted(len(tables['bids']), 'bid')} from the generators' headroom, at {prices}.", file
            )
    borders = borders_from_ties(Grid(tables))
    if len(borders) and wanted("borders", "Derive borders from the tie lines?"):
        tables["borders"] = borders
        reading.note(
            f"Derived {counted(len(borders), 'border')} from what the base flows leave of the ties' ratings.", file
        )
    return tables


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


def _dispatch(fleet: Fleet, reading: Reading, doubt: Problem) -> None:
    choice, file = reading.choose("", "dispatch", "How do the generators run?", DISPATCHES, doubt, "file"), doubt.file
    if choice == "shared":
        fleet.share_difference()
        reading.note("As chosen, the difference is then shared among the generators by their headroom.", file)
    elif choice == "least_cost":
        loading = fleet.dispatch_at_least_cost()
        kept = f"within {100 * loading:g} % of every rating" if loading else "with the least possible overload"
        reading.note(f"As chosen, the generators are then dispatched anew at least cost, {kept}.", file)
    if choice != "least_cost" and base_overloads(Grid(fleet.tables)):
        reading.questions["dispatch"] = replace(reading.questions["dispatch"], suggested="least_cost")
    if len(beyond := fleet.beyond_limits_mw()):
        named = listed((f"{unit} at bus {fleet.node[unit]} by {mw:,.0f} MW" for unit, mw in beyond.items()), 4)
        advice = " Sharing the difference, or a dispatch at least cost, gives a sounder base case." * (choice == "file")
        reading.note(f"Generators outside their range: {named}.{advice}", file)
