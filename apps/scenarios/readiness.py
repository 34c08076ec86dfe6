"""What a scenario has, what it lacks, and where each lack is mended."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from django.urls import reverse

from apps.datasets.display import a_row, row_name
from apps.datasets.kinds import HOLDER
from apps.datasets.models import Dataset
from apps.kit.wording import readable_times
from apps.scenarios import services
from apps.scenarios.models import Scenario, dataset_kinds
from workers.registry import all_studies
from workers.study import Study
from workers.tables import OPTIONS_FILE, Problem, Table
from workers.tables.inputs import BORDERS, BRANCHES, DAY_AHEAD, INPUT_TABLES, NEEDS, ZONES

MOST_LISTED = 12
STANDS_IN_FOR = {"fixed_price": DAY_AHEAD}  # an option that is only needed for want of a table


@dataclass
class Slot:
    """A table that the study reads."""

    table: Table
    required: bool
    count: int


@dataclass
class Holding:
    noun: str
    dataset: Dataset | None  # None once it is deleted
    slots: list[Slot]
    other_users: int
    others: Sequence[Scenario] = ()  # those users
    borrowed: bool = False


@dataclass
class Obstacle:
    place: str
    message: str
    mends: list[tuple[str, str]]  # label, address


def holdings(scenario: Scenario) -> list[Holding]:
    found, study = [], scenario.study
    for kind in dataset_kinds(study):
        dataset = getattr(scenario, kind.role)
        counts = dataset.row_counts if dataset else {}
        tables = [table for table in kind.tables if table in study.tables]
        slots = [Slot(table, table in study.required, counts.get(table.name, 0)) for table in tables]
        others = list(dataset.scenarios.exclude(pk=scenario.pk).only("name", kind.role)) if dataset else []
        borrowed = bool(others) and kind.role in scenario.borrowed
        found.append(Holding(kind.noun(), dataset, slots, len(others), others, borrowed))
    return found


def obstacles(scenario: Scenario) -> list[Obstacle]:
    problems = services.problems_of(scenario)
    found = [_obstacle(scenario, problem) for problem in problems[:MOST_LISTED]]
    if len(problems) > MOST_LISTED:
        found.append(Obstacle("", f"{len(problems) - MOST_LISTED:,} more problems show once these are mended.", []))
    return found


def advice(scenario: Scenario) -> list[Obstacle]:
    """What does not stop a run, but would leave little in its result."""
    book, network = scenario.bid_book, scenario.network
    if scenario.kind != "clearing" or book is None or network is None:
        return []
    found = []
    if not book.row_counts.get(NEEDS.name):
        found.append(Problem("No TSO asks for energy yet, so a run only matches bids with each other.", NEEDS.name))
    apart = network.row_counts.get(ZONES.name, 0) > 1 and not network.row_counts.get(BORDERS.name)
    if apart and scenario.options.get("coupled", True):
        found.append(Problem("No border joins the zones, so each is cleared by itself.", BORDERS.name))
    obstacles = [_obstacle(scenario, problem) for problem in found]
    if not book.row_counts.get(NEEDS.name) and network.row_counts.get(BRANCHES.name):
        clone = reverse("scenario-clone", args=[scenario.pk])
        obstacles[0].mends.append(("Compute offer curves on this grid instead", f"{clone}?kind=curves"))
    return obstacles


def other_studies(scenario: Scenario) -> list[Study]:
    """Those for which the scenario's tables are enough."""
    filled = {table for dataset in scenario.held for table, _ in dataset.contents}
    return [study for study in all_studies() if study.kind != scenario.kind and filled >= set(study.required)]


def _obstacle(scenario: Scenario, problem: Problem) -> Obstacle:
    problem = replace(problem, message=readable_times(problem.message))
    options = {option.name: option for option in scenario.study.options}
    if problem.file == OPTIONS_FILE and problem.column in options:
        mends = [("Set the option", f"#id_{problem.column}")]
        if instead := STANDS_IN_FOR.get(problem.column):
            mends.insert(0, _upload(scenario, instead))
        return Obstacle(options[problem.column].label, problem.message, mends)
    if not (table := INPUT_TABLES.get(problem.file)):
        return Obstacle("", problem.message, [])
    dataset = getattr(scenario, HOLDER[table.name].role)
    place = table.label + (f", {table.column(problem.column).label.lower()}" if problem.column in table.names else "")
    upload = _upload(scenario, table)
    if dataset is None:
        choose = f"Choose a {HOLDER[table.name].noun()}", reverse("scenario-data", args=[scenario.pk])
        return Obstacle(place, problem.message, [choose, upload])
    if services.is_borrowed(scenario, dataset):
        return Obstacle(place, problem.message, [upload])
    where = [dataset.slug, dataset.pk, table.name]
    origin = f"?scenario={scenario.pk}"
    if not dataset.row_counts.get(table.name):
        add = f"Add {a_row(table)}", reverse("row-new", args=where) + origin
        return Obstacle(place, problem.message, [add, upload])
    # A stored table's rows are counted as in its download, where the header is row 1.
    if problem.row and (row := dataset.rows(table)[problem.row - 2 : problem.row - 1].first()):
        mend = f"Edit {row_name(table, row)}", reverse("row", args=[*where, row.pk]) + origin
        return Obstacle(place, problem.message, [mend])
    return Obstacle(place, problem.message, [("Open the table", dataset.table_url(table)), upload])


def _upload(scenario: Scenario, table: Table) -> tuple[str, str]:
    return "Upload a file", f"{reverse('upload-new')}?scenario={scenario.pk}&table={table.name}"
