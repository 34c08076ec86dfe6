"""What a finished run offers: its tables, its dashboard as data, and what can be made of it."""

import json
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

from django.db.models import QuerySet
from django.http import HttpResponse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.exceptions import ValidationError
from rest_framework.request import Request
from rest_framework.response import Response

from apps.accounts.access import fetch, user_of
from apps.api.base import Id, Routes, Strict, checked, one_of
from apps.api.errors import Conflict
from apps.api.frames import page_of_frame, records
from apps.api.idempotency import idempotent
from apps.api.routes.datasets import DatasetSerializer
from apps.api.routes.runs import RunSerializer, Values
from apps.api.schema import A_FILE, ROW_FILTERS, in_path, page_of
from apps.bids.models import BidBook
from apps.kit.blocks import Block, Chart, Listing
from apps.kit.dashboard import File
from apps.kit.downloads import download
from apps.kit.pages import Page
from apps.kit.rendering import as_shown
from apps.runs import actions, results
from apps.runs.comparison import comparison_report, side_by_side
from apps.runs.dashboards import get_dashboard
from apps.runs.differences import differences
from apps.runs.downloads import REPORT, RequestedFile, wait_for
from apps.runs.models import Run
from apps.runs.services import MOST_COMPARED

LISTED_ROWS = 1000
TABLE = in_path("table")
ROWS = {200: page_of({"type": "object", "description": "`studies/{kind}/` lists the columns."})}


class ActionValues(Values):
    bid_book = Id(required=False, help_text="Where new bids go; default: a new bid book.")


class Compared(Strict):
    run = serializers.ListField(child=Id(), min_length=2, max_length=MOST_COMPARED)
    report = serializers.BooleanField(default=False, help_text="The comparison as one HTML file instead.")


class ResultRoutes(Routes):
    owned = Run
    serializer_class = RunSerializer

    def get_queryset(self) -> QuerySet:
        return results.all_runs()

    @extend_schema(responses=OpenApiTypes.OBJECT)
    def index(self, request: Request, id: int) -> Response:
        """The summary, and each result table's size and addresses."""
        run = _finished(self.found())
        tables = {
            table.name: {
                "rows": table.row_count,
                "json": request.build_absolute_uri(f"{table.name}/"),
                "csv": request.build_absolute_uri(f"{table.name}.csv"),
            }
            for table in run.results.order_by("name")
        }
        return Response({"summary": run.summary, "tables": tables})

    @extend_schema(parameters=[TABLE, *ROW_FILTERS], responses=ROWS)
    def rows(self, request: Request, id: int, table: str) -> Response:
        run = _finished(self.found())
        declared = one_of(results.result_tables(run.study), table)
        return page_of_frame(self, declared, results.open_run(run).named_result(table))

    @extend_schema(parameters=[TABLE], responses=A_FILE)
    def table_csv(self, request: Request, id: int, table: str) -> HttpResponse:
        run = _finished(self.found())
        one_of(results.result_tables(run.study), table)
        return download(f"{table}.csv", wait_for(run, RequestedFile("table", table)).content)

    @extend_schema(responses=A_FILE)
    def workbook(self, request: Request, id: int) -> HttpResponse:
        return _sent(wait_for(_finished(self.found()), RequestedFile("workbook")))

    @extend_schema(responses=A_FILE)
    def as_case(self, request: Request, id: int) -> HttpResponse:
        """The inputs and options that it ran on."""
        return _sent(wait_for(self.found(), RequestedFile("case")))

    @extend_schema(parameters=[in_path("view")], responses=OpenApiTypes.OBJECT)
    def view(self, request: Request, id: int, view: str) -> Response:
        """A dashboard page as data. It takes the page's query parameters, which `choices` lists."""
        run = _finished(self.found())
        page = results.open_run(run, dict(request.GET.lists()))
        return Response(_as_data(page, actions.named(get_dashboard(run.kind).views, view).build(page)))

    @extend_schema(parameters=[in_path("export")], responses=A_FILE)
    def export(self, request: Request, id: int, export: str) -> HttpResponse:
        """The `report`, or a file such as a period's model, with the query parameters of its link on the pages."""
        if export == REPORT:
            return _sent(wait_for(_finished(self.found()), RequestedFile(REPORT)))
        return _sent(actions.export(_finished(self.found()), export, dict(request.GET.lists())))

    @idempotent
    @extend_schema(parameters=[in_path("slug")], request=ActionValues, responses={201: OpenApiTypes.OBJECT, **A_FILE})
    def act(self, request: Request, id: int, slug: str) -> Any:
        """Carry the result into other work. The answer is a `run`, a `bid_book` or a file."""
        run = _finished(self.found())
        given = self.body(ActionValues)
        books = BidBook.objects.all()
        book = self.named(books, given["bid_book"], "bid_book", run.workspace) if "bid_book" in given else None
        made = actions.perform_action(run, user_of(request), slug, given.get("values", {}), book)
        if isinstance(made, File):
            return _sent(made)
        name, shape = ("run", RunSerializer) if isinstance(made, Run) else ("bid_book", DatasetSerializer)
        return Response({name: shape(made).data}, 201)

    @extend_schema(parameters=[Compared], responses=OpenApiTypes.OBJECT)
    def compare(self, request: Request) -> Any:
        """How the inputs differ, the study's own comparison as `blocks`, and the whole page's as `page`."""
        params = dict(request.GET.lists())
        given = checked(Compared, {"run": params.pop("run", []), "report": request.GET.get("report", False)})
        runs = [_finished(fetch(request, self.get_queryset(), pk)) for pk in dict.fromkeys(given["run"])]
        if len({run.kind for run in runs}) > 1:
            raise ValidationError({"run": "Compare runs of one kind of study."})
        if given["report"]:
            return _sent(comparison_report(Page(params), runs))
        page, whole = Page(params), Page(params)
        differing = differences(runs)
        pages = [results.open_run(run, name=name) for run, name in zip(runs, differing.names, strict=True)]
        blocks = get_dashboard(runs[0].kind).compare(page, pages)
        summaries = [run.summary for run in runs]
        shown = _as_data(page, blocks) | {"page": _as_data(whole, side_by_side(whole, runs))}
        return Response({"differences": asdict(differing), "summaries": summaries, **shown})


def _finished(run: Run) -> Run:
    if not run.has_result:
        raise Conflict(f"This run has no result: its status is {run.status}. {run.error}".strip())
    return run


def _sent(file: File) -> HttpResponse:
    return download(file.name, file.content, file.content_type)


def _as_data(page: Page, blocks: Iterable[Block]) -> dict[str, Any]:
    shown = [{"type": type(block).__name__.lower(), **_contents(block)} for block in as_shown(blocks, page)]
    data = {"choices": [asdict(picker) for picker in page.pickers.values()], "blocks": shown}
    return json.loads(json.dumps(data, default=lambda number: number.item()), parse_constant=lambda _: None)


def _contents(block: Block) -> dict[str, Any]:
    if isinstance(block, Chart):
        return {"title": block.title, "caption": block.caption, "figure": json.loads(block.figure.to_json())}
    if isinstance(block, Listing):
        rows = records(block.names.beside(block.frame.head(LISTED_ROWS)))
        return {"title": block.title, "caption": block.caption, "count": len(block.frame), "rows": rows}
    return asdict(block)
