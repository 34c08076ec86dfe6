"""The tabs that every study has: its audit, its inputs and its downloads."""

from collections.abc import Callable

import pandas as pd
from django.urls import reverse

from apps.kit import run_facts
from apps.kit.blocks import Answer, Block, Link, Links, Listing, Note
from apps.kit.forms import plain
from apps.kit.pages import RunPage
from apps.runs.dashboards import get_dashboard
from apps.runs.downloads import REPORT
from apps.runs.inputs import StoredInputs
from apps.runs.models import Run
from apps.runs.results import result_tables
from workers.tables import Table


def audit(run: Run, page: RunPage) -> list[Block]:
    return run_facts.audit(page)


def inputs(run: Run, page: RunPage) -> list[Block]:
    rows = dict(run.inputs.values_list("name", "row_count"))
    adjusted = StoredInputs.of(run).adjusted
    rows |= {name: len(frame) for name, frame in adjusted.tables.items()}
    given = {table.name: table for table in run.study.tables if rows.get(table.name)}
    name = page.pick("input", "Table", {name: f"{table.label} ({rows[name]:,})" for name, table in given.items()})
    return [
        Answer("The run keeps its own copy of these inputs. Editing the scenario does not change them."),
        *([Note(run.scenario.description)] if run.scenario and run.scenario.description else []),
        *run_facts.adjustments(page, adjusted.touched),
        *([_table(given[name], page.input(name))] if name else []),
        run_facts.options(page),
        Links([Link("Download the inputs as a case (zip)", reverse("run-case", args=[run.pk]))]),
    ]


def downloads(run: Run, page: RunPage) -> list[Block]:
    tables = result_tables(run.study)
    rows = dict(run.results.values_list("name", "row_count"))
    names = {table.label: name for name, table in tables.items()}
    contents = [(table.label, "CSV", plain(table.help), rows.get(name, 0)) for name, table in tables.items()]
    files = [
        Link("The report, as one HTML file", page.export_link(REPORT)),
        Link("Every result table as a workbook (xlsx)", reverse("run-workbook", args=[run.pk])),
        Link("The inputs as a case (zip)", reverse("run-case", args=[run.pk])),
        *(Link(export.label, page.export_link(export.slug, choose=1)) for export in get_dashboard(run.kind).exports),
    ]
    opened = tables.get(page.param("result"))
    return [
        Answer("Take the whole run as one file, or any table on its own."),
        Links(files),
        *([_table(opened, page.result(opened.name))] if opened else []),
        Listing(
            "Result tables",
            pd.DataFrame(contents, columns=["table", "download", "holds", "rows"]),
            caption="Open a table to search and sort it here.",
            tools=False,
            links={
                "table": lambda row: page.link("downloads", result=names[row["table"]]),
                "download": lambda row: reverse("run-table", args=[run.pk, names[row["table"]]]),
            },
        ),
    ]


def _table(table: Table, frame: pd.DataFrame) -> Listing:
    """Without the columns that are blank throughout."""
    used = [name for name in table.names if frame.empty or (frame[name].notna() & (frame[name] != "")).any()]
    return Listing(table.label, frame[used], table, plain(table.help), empty="This table has no rows.")


TABS: dict[str, Callable[[Run, RunPage], list[Block]]] = {"audit": audit, "inputs": inputs, "downloads": downloads}
