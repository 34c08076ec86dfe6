"""A stored run, opened for reading."""

import json
from collections.abc import Mapping
from functools import cache, partial

import pandas as pd
from django.db.models import QuerySet

from apps.datasets import frozen
from apps.kit.pages import RunPage
from apps.runs import details
from apps.runs.inputs import StoredInputs
from apps.runs.models import Run
from apps.runs.services import Snapshot
from apps.scenarios.models import DATASET_FIELDS
from apps.scenarios.services import remembered_options
from workers.audit import AUDIT
from workers.study import Study
from workers.tables import Table, as_run, case_zip, workbook_bytes


def all_runs() -> QuerySet[Run]:
    """Runs with what it takes to tell whether they are outdated."""
    return Run.objects.select_related("created_by", *(f"scenario__{name}" for name in DATASET_FIELDS))


def result_tables(study: Study) -> dict[str, Table]:
    """By name, the audit included."""
    return {table.name: table for table in (*study.results, AUDIT)}


def open_run(run: Run, params: Mapping[str, list[str]] | None = None, name: str = "") -> RunPage:
    """Nothing is read from the database until a table is asked for."""
    results = cache(lambda: {table.name: table for table in run.results.all()})

    @cache
    def load_result(table: str) -> pd.DataFrame:
        declared = result_tables(run.study)[table]
        return frozen.read(results()[table], declared) if table in results() else declared.frame()

    return RunPage(
        run.study,
        as_run(run.study.options, run.options),
        run.summary or {},
        cache(StoredInputs.of(run).table),
        load_result,
        name or run.title,
        run.get_absolute_url(),
        params,
        partial(details.load, run),
        run.adjustments,
    )


def open_for_export(run: Run, params: Mapping[str, list[str]]) -> RunPage:
    """With what the workspace remembers in place of blank options, so that a code set later needs no new run."""
    page = open_run(run, params)
    remembered = remembered_options(run.workspace_id, run.study)
    page.options |= {name: value for name, value in remembered.items() if not page.options[name]}
    return page


def as_workbook(run: Run) -> bytes:
    """A sheet for the summary and options, and one for each result table."""
    page = open_run(run)
    facts = {"name": run.title, **page.summary, **page.options}
    facts |= {f"adjustment {k + 1}": row for k, row in enumerate(run.adjustments)}
    values = [value if isinstance(value, str | int | float | None) else json.dumps(value) for value in facts.values()]
    about = pd.DataFrame({"item": list(facts), "value": pd.Series(values, dtype=object)})
    return workbook_bytes({"summary": about} | {name: page.named_result(name) for name in result_tables(run.study)})


def as_case(run: Run, excel: bool = False) -> bytes:
    """The inputs and options that it ran on, as a zip."""
    snapshot = Snapshot.of(run)
    given = {name: value for name, value in snapshot.settings.items() if value not in (None, [])}
    return case_zip(given, snapshot.read(), excel)
