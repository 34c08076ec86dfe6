"""Sweeps, actions and exports, for the pages and the API alike.

Bad values raise InputError, a study's own refusal StudyError, and an unknown slug Http404. Callers check the role.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeVar, cast

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import QuerySet
from django.http import Http404

from apps.accounts.access import is_id
from apps.bids.models import BidBook
from apps.datasets import services as datasets
from apps.datasets.kinds import KINDS
from apps.datasets.rows import referred_tables
from apps.kit.blocks import Stat
from apps.kit.dashboard import Action, Export, File, NewBids, NewScenario, Sweep, Values, View
from apps.runs import services as runs
from apps.runs.dashboards import get_dashboard
from apps.runs.models import Run, Status
from apps.runs.results import open_for_export, open_run
from apps.runs.what_if import WHAT_IF, Asked, Baseline
from apps.scenarios import services as scenarios
from apps.scenarios.models import Scenario
from workers.registry import get_study
from workers.tables import OPTIONS_FILE, Field, InputError, Problem, Tables, check_tables, read_options, with_defaults
from workers.tables.adjustments import on_tables
from workers.tables.inputs import INPUT_TABLES

Named = TypeVar("Named", View, Sweep, Action, Export)


def named(items: Iterable[Named], slug: str) -> Named:
    """The one with this slug."""
    for item in items:
        if item.slug == slug:
            return item
    raise Http404


def headline(run: Run) -> list[Stat]:
    """The run's main figures; none without a result."""
    return get_dashboard(run.kind).headline(open_run(run)) if run.has_result else []


def export(run: Run, slug: str, params: Mapping[str, list[str]]) -> File:
    """One of the dashboard's exports, built with these query parameters."""
    wanted = named(get_dashboard(run.kind).exports, slug)
    _need_result(run)
    return wanted.build(open_for_export(run, params))


def start_sweep(source: Scenario | Run, user: User, slug: str, given: Mapping[str, Any]) -> list[Run]:
    """Queue a run for each of the sweep's variants."""
    if slug == WHAT_IF.slug:
        return runs.start_variants(source, user, Baseline(runs.Snapshot.of(source)).variants(Asked.of(given)))
    sweep = named(get_dashboard(source.kind).sweeps, slug)
    variants = sweep.variants(with_defaults(source.study.options, source.options), _values(sweep.fields, given, source))
    return runs.start_variants(source, user, variants)


def run_again(run: Run, user: User) -> Run:
    """Its scenario as it now stands, with what this run changed; its snapshot if the scenario is gone."""
    changes = runs.own_options(run) | runs.as_changes(runs.own_adjustments(run))
    return runs.start_variants(run.scenario or run, user, {run.label if run.varied else "": changes})[0]


def perform_action(
    run: Run, user: User, slug: str, given: Mapping[str, Any], bid_book: BidBook | None = None
) -> Run | BidBook | File:
    """New bids go into `bid_book`, or else into a new one."""
    action = named(get_dashboard(run.kind).actions, slug)
    _need_result(run)
    if run.status != Status.SUCCEEDED:
        raise InputError([Problem("This result fails its audit, so nothing can be built on it.")])
    if bid_book and bid_book.workspace_id != run.workspace_id:
        raise InputError([Problem("This workspace has no such bid book.", OPTIONS_FILE, column="bid_book")])
    outcome = action.perform(open_run(run), _values(action.fields, given, run))
    if isinstance(outcome, NewScenario):
        return _start_scenario(run, user, outcome)
    return _add_bids(run, outcome, bid_book) if isinstance(outcome, NewBids) else outcome


def referred_runs(field: Field, source: Scenario | Run) -> QuerySet[Run]:
    """The runs that a field referring to "runs.KIND" may name."""
    kind = field.refers.removeprefix("runs.")
    return Run.objects.filter(workspace=source.workspace_id, kind=kind, status=Status.SUCCEEDED)


def _need_result(run: Run) -> None:
    if not run.has_result:
        raise InputError([Problem("This run has no result.")])


def _values(fields: Sequence[Field], given: Mapping[str, Any], source: Scenario | Run) -> Values:
    if unknown := sorted(set(given) - {field.name for field in fields}):
        raise InputError(Problem("There is no such field.", OPTIONS_FILE, column=name) for name in unknown)
    values = read_options(fields, given)
    for field in fields:
        if field.refers.startswith("runs.") and values[field.name]:
            ids = [str(pk) for pk in (values[field.name] if field.many else [values[field.name]])]
            numbers = [pk for pk in ids if is_id(pk)]
            found = {str(run.pk): run for run in referred_runs(field, source).filter(pk__in=numbers)}
            if missing := [pk for pk in ids if pk not in found]:
                message = f"This workspace has no finished run {missing[0]} of the right kind."
                raise InputError([Problem(message, OPTIONS_FILE, column=field.name)])
            pages = [open_run(found[pk]) for pk in ids]
            values[field.name] = pages if field.many else pages[0]
    return values


def _typed(tables: Tables) -> Tables:
    return {name: INPUT_TABLES[name].frame(frame) for name, frame in tables.items()}


def _start_scenario(run: Run, user: User, new: NewScenario) -> Run:
    """It shares those datasets that still stand as the run saw them, and gets its own copy of the others."""
    seen = runs.Snapshot.of(run).read()
    changed = _typed(new.tables)
    shared: dict[str, Any] = {}
    tables: Tables = {}
    for kind in KINDS.values():
        dataset = getattr(run.scenario, kind.role, None)
        if dataset and run.scenario_state.get(kind.role) != [dataset.pk, dataset.revision]:
            dataset = None
        if dataset and not datasets.own_tables(kind, changed):
            shared[kind.role] = dataset
        else:
            tables |= (datasets.load(dataset) if dataset else {}) | datasets.own_tables(kind, seen | changed)
    settings = {"kind": run.kind, **runs.chosen_options(run), **new.settings}
    # A table that the action made from the run's inputs already has their adjustments in it.
    still_read = [table for table in get_study(settings["kind"]).tables if table.name not in changed]
    fields = {"adjustments": on_tables(run.adjustments, still_read), "borrowed": list(shared), **shared}
    with transaction.atomic():  # a scenario that cannot run is not kept
        name = scenarios.unused_name(run.workspace, new.name[:190])
        return runs.start(scenarios.create(run.workspace, name, settings, tables, **fields), user)


@transaction.atomic
def _add_bids(run: Run, new: NewBids, book: BidBook | None) -> BidBook:
    book = book or cast(BidBook, datasets.create(BidBook, run.workspace, new.name, {}))
    datasets.lock(book)
    stored = datasets.load(book)
    merged = {}
    for name, rows in datasets.own_tables(BidBook, _typed(new.tables)).items():
        table = INPUT_TABLES[name]
        merged[name] = table.merged(stored.get(name, table.frame()), rows)
    if problems := check_tables(merged, referred_tables(book)):
        raise InputError(Problem(message) for message in dict.fromkeys(problem.message for problem in problems))
    datasets.replace_tables(book, merged)
    return book
