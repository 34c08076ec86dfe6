"""What the application offers: studies, tables, templates and examples."""

from dataclasses import asdict
from typing import Any

from django.http import HttpResponse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import viewsets
from rest_framework.request import Request
from rest_framework.response import Response

from apps.api.base import one_of
from apps.api.schema import A_FILE, in_path
from apps.kit.downloads import download
from apps.runs.dashboards import get_dashboard
from apps.runs.downloads import REPORT
from apps.runs.results import result_tables
from apps.runs.what_if import WHAT_IF
from apps.scenarios.examples import examples
from workers.registry import KINDS, all_studies, get_study
from workers.study import Study
from workers.tables import template_csv
from workers.tables.inputs import CASE_TABLES

COLLECTIONS = "docs schema studies tables examples scenarios runs uploads networks bid-books sites workspaces tokens"
A_LIST = {200: {"type": "array", "items": {"type": "object"}}}


class CatalogueRoutes(viewsets.ViewSet):
    @extend_schema(tags=["index"], responses=OpenApiTypes.OBJECT)
    def index(self, request: Request) -> Response:
        return Response({name: request.build_absolute_uri(f"{name}/") for name in COLLECTIONS.split()})

    @extend_schema(responses=A_LIST)
    def studies(self, request: Request) -> Response:
        return Response([{"kind": one.kind, "title": one.title, "question": one.question} for one in all_studies()])

    @extend_schema(parameters=[in_path("kind", KINDS)], responses=OpenApiTypes.OBJECT)
    def study(self, request: Request, kind: str) -> Response:
        """Its options, input and result tables, and the views, sweeps, actions and exports of its runs."""
        one_of(KINDS, kind)
        return Response(_described(get_study(kind)))

    @extend_schema(responses=A_LIST)
    def tables(self, request: Request) -> Response:
        """The input tables and their columns."""
        return Response([asdict(table) for table in CASE_TABLES.values()])

    @extend_schema(parameters=[in_path("table", CASE_TABLES)], responses=A_FILE)
    def template(self, request: Request, table: str) -> HttpResponse:
        """An empty table to fill in."""
        return download(f"{table}.csv", template_csv(one_of(CASE_TABLES, table)))

    @extend_schema(responses=A_LIST)
    def examples(self, request: Request) -> Response:
        shown = ("slug", "title", "summary", "credit", "settings")
        return Response([{name: getattr(example, name) for name in shown} for example in examples().values()])


def _described(study: Study) -> dict[str, Any]:
    dashboard = get_dashboard(study.kind)

    def form(offer: Any) -> dict[str, Any]:
        return {"slug": offer.slug, "label": offer.label, "help": offer.help, "fields": list(map(asdict, offer.fields))}

    return {
        "kind": study.kind,
        "title": study.title,
        "question": study.question,
        "options": list(map(asdict, study.options)),
        "required_tables": [table.name for table in study.required],
        "optional_tables": [table.name for table in study.optional],
        "results": list(map(asdict, result_tables(study).values())),
        "views": [{"slug": view.slug, "title": view.title} for view in dashboard.views],
        "sweeps": list(map(form, (*dashboard.sweeps, WHAT_IF))),
        "actions": list(map(form, dashboard.actions)),
        "exports": [{"slug": export.slug, "label": export.label} for export in dashboard.exports]
        + [{"slug": REPORT, "label": "The report, as one HTML file"}],
    }
