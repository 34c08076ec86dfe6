"""Networks, bid books and sites, and their rows."""

from typing import Any, ClassVar

from django.db import transaction
from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.exceptions import ValidationError
from rest_framework.request import Request
from rest_framework.response import Response

from apps.api.base import Confirmation, Filters, InWorkspace, Routes, Strict, checked, one_of
from apps.api.errors import Conflict
from apps.api.frames import check_filters
from apps.api.idempotency import idempotent
from apps.api.importing import AddedTables, Checked, Tables, import_tables, require_tables
from apps.api.schema import A_FILE, ROW_FILTERS, in_path, object_of, page_of
from apps.api.shapes import ReportSerializer
from apps.datasets import rows, services
from apps.datasets.models import Dataset
from apps.kit.downloads import download
from apps.networks.models import Network
from apps.networks.services import derive_borders
from apps.uploads.importing import Import
from workers.tables import Table, case_zip, csv_bytes


class DatasetSerializer(serializers.Serializer):
    id = serializers.IntegerField()
    name = serializers.CharField()
    workspace = serializers.IntegerField(source="workspace_id")
    revision = serializers.IntegerField(help_text="Rises with every change to a table.")
    row_counts = serializers.DictField(child=serializers.IntegerField())
    created_at = serializers.DateTimeField()
    changed_at = serializers.DateTimeField()
    report = ReportSerializer(required=False, help_text="Only in the answer to an import.")


class Name(Strict):
    name = serializers.CharField(max_length=200)


class NewDataset(Name, InWorkspace, Tables):
    pass


class RowDeletion(Confirmation):
    with_uses = serializers.BooleanField(default=False, help_text="Also the rows that name it.")


class NetworkRoutes(Routes):
    owned = Network
    serializer_class = DatasetSerializer

    @extend_schema(request=None)
    def derive_borders(self, request: Request, id: int) -> Response:
        """Replace the borders by what the base flows leave of the tie lines."""
        derive_borders(network := self.found())
        return self.shown(network)


def routes_of(kind: type[Dataset]) -> type[Routes]:
    """The routes of one kind, described with its own tables."""
    row = {"anyOf": [object_of(table.name, table.columns) for table in kind.tables]}
    a_table = in_path("table", [table.name for table in kind.tables])
    a_row = [a_table, in_path("row", kind=int)]

    class DatasetRoutes(Routes):
        owned: ClassVar[Any] = kind
        serializer_class = DatasetSerializer

        @extend_schema(parameters=[Filters])
        def list(self, request: Request) -> Response:
            return self.listed()

        @idempotent
        @extend_schema(request=NewDataset, responses={201: DatasetSerializer, 200: Checked})
        def create(self, request: Request) -> Response:
            """An empty one, or one filled from files or JSON rows."""
            given = self.body(NewDataset)
            with transaction.atomic():
                dataset = services.create(kind, self.workspace_for(given), given["name"], {})
                if given.get("file") or given.get("tables"):
                    dataset.report = import_tables(Import(dataset.workspace, dataset), given)[1]  # type: ignore[attr-defined]
                if given["validate_only"]:
                    transaction.set_rollback(True)
                    return Response({"report": getattr(dataset, "report", ReportSerializer({}).data)})
            return self.shown(dataset, 201)

        def retrieve(self, request: Request, id: int) -> Response:
            return self.shown(self.found())

        @extend_schema(request=Name)
        def rename(self, request: Request, id: int) -> Response:
            services.rename(dataset := self.found(), self.body(Name)["name"])
            return self.shown(dataset)

        @extend_schema(parameters=[Confirmation])
        def destroy(self, request: Request, id: int) -> Response:
            """Past runs keep their own copy of it."""
            dataset = self.found()
            if not checked(Confirmation, request.GET)["confirm"] and (users := dataset.scenarios.count()):
                raise Conflict(f"Scenarios use this {kind.noun()} ({users}). Add ?confirm=true to delete it anyway.")
            services.delete(dataset)
            return Response(status=204)

        @extend_schema(request=Name, responses={201: DatasetSerializer})
        def clone(self, request: Request, id: int) -> Response:
            return self.shown(services.copy(self.found(), self.body(Name)["name"]), 201)

        @extend_schema(request=AddedTables, responses=Checked)
        def add_tables(self, request: Request, id: int) -> Response:
            """Replace the tables that are sent, or add to them."""
            dataset = self.found()
            require_tables(given := self.body(AddedTables))
            return Response({"report": import_tables(Import(dataset.workspace, dataset), given)[1]})

        @extend_schema(responses=A_FILE)
        def as_zip(self, request: Request, id: int) -> HttpResponse:
            dataset = self.found()
            return download(f"{dataset.name}.zip", case_zip({}, services.load(dataset)))

        @extend_schema(parameters=[a_table], responses=A_FILE)
        def table_csv(self, request: Request, id: int, table: str) -> HttpResponse:
            dataset, declared = self.found(), _table(kind, table)
            return download(f"{table}.csv", csv_bytes(services.load(dataset, [declared]).get(table, declared.frame())))

        @extend_schema(parameters=[a_table, *ROW_FILTERS], responses={200: page_of(row)})
        def list_rows(self, request: Request, id: int, table: str) -> Response:
            dataset, declared = self.found(), _table(kind, table)
            check_filters(declared, params := request.GET.dict())
            page = self.paginate_queryset(rows.matching(dataset, declared, params)) or []
            return self.get_paginated_response([_as_json(declared, stored) for stored in page])

        @extend_schema(parameters=[a_table], request={"application/json": row}, responses={201: row})
        def add_row(self, request: Request, id: int, table: str) -> Response:
            dataset, declared = self.found(), _table(kind, table)
            return Response(_as_json(declared, rows.save_row(dataset, declared, _values(request))), 201)

        @extend_schema(parameters=a_row, responses={200: row})
        def read_row(self, request: Request, **_: Any) -> Response:
            return Response(_as_json(*self._row()[1:]))

        @extend_schema(parameters=a_row, request={"application/json": row}, responses={200: row})
        def change_row(self, request: Request, **_: Any) -> Response:
            dataset, declared, stored = self._row()
            values = rows.values_of(declared, stored) | _values(request)
            return Response(_as_json(declared, rows.save_row(dataset, declared, values, stored)))

        @extend_schema(parameters=[*a_row, RowDeletion], responses={204: None})
        def delete_row(self, request: Request, **_: Any) -> Response:
            found, asked = self._row(), checked(RowDeletion, request.GET)
            if not any(asked.values()) and (uses := rows.uses_of(*found)):
                users = ", ".join(f"{count:,} in {label}" for label, count in uses.items())
                raise Conflict(f"Other rows name this one: {users}. Add ?confirm=true to delete it anyway.")
            rows.delete_row(*found, asked["with_uses"])
            return Response(status=204)

        @extend_schema(parameters=[a_table, ROW_FILTERS[2], Confirmation], responses={204: None})
        def delete_rows(self, request: Request, id: int, table: str) -> Response:
            """Every row that the filters select."""
            dataset = self.found()
            declared = _table(kind, table)
            params = request.GET.dict()
            confirmed = checked(Confirmation, {"confirm": params.pop("confirm", False)})["confirm"]
            check_filters(declared, params, paged=False)
            found = rows.matching(dataset, declared, params)
            if not confirmed:
                raise Conflict(f"The filters select {found.count():,} rows. Add ?confirm=true to delete them.")
            rows.delete_rows(dataset, declared, found)
            return Response(status=204)

        def _row(self) -> tuple[Dataset, Table, Any]:
            dataset, table = self.found(), _table(kind, self.kwargs["table"])
            return dataset, table, get_object_or_404(dataset.rows(table), pk=self.kwargs["row"])

    return DatasetRoutes


def _table(kind: type[Dataset], name: str) -> Table:
    return one_of({table.name: table for table in kind.tables}, name)


def _as_json(table: Table, row: Any) -> dict[str, Any]:
    return {"id": row.pk, **rows.values_of(table, row)}


def _values(request: Request) -> dict[str, Any]:
    if not isinstance(request.data, dict):
        raise ValidationError("A row is a JSON object of values by column.")
    return {name: value for name, value in request.data.items() if name != "id"}  # so a row can be sent back as read
