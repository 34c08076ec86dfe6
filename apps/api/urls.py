from typing import Any

from django.contrib.auth.decorators import login_not_required
from django.urls import URLPattern, path
from django.views.decorators.csrf import csrf_exempt
from django.views.generic import TemplateView
from drf_spectacular.views import SpectacularJSONAPIView

from apps.api.routes.accounts import TokenRoutes, WorkspaceRoutes
from apps.api.routes.catalogue import CatalogueRoutes
from apps.api.routes.datasets import NetworkRoutes, routes_of
from apps.api.routes.results import ResultRoutes
from apps.api.routes.runs import RunRoutes
from apps.api.routes.scenarios import ScenarioRoutes
from apps.api.routes.uploads import UploadRoutes
from apps.api.schema import TAGS
from apps.datasets.kinds import KINDS
from apps.kit.refusals import refusal

ONE = "<int:id>/"
JOB = {"": {"get": "list", "post": "create"}, f"{ONE}cancel/": {"post": "cancel"}, f"{ONE}retry/": {"post": "retry"}}


def routes(prefix: str, views: Any, basename: str, handlers: dict[str, dict[str, str]]) -> list[URLPattern]:
    return [
        path(prefix + address, views.as_view(by_method, basename=basename), name=f"api-{basename}-{first}")
        for address, by_method in handlers.items()
        for first in [next(iter(by_method.values()))]
    ]


CATALOGUE = {
    "": {"get": "index"},
    "studies/": {"get": "studies"},
    "studies/<slug:kind>/": {"get": "study"},
    "tables/": {"get": "tables"},
    "tables/<slug:table>.csv": {"get": "template"},
    "examples/": {"get": "examples"},
}
WORKSPACES = {
    "": {"get": "list", "post": "create"},
    ONE: {"patch": "rename"},
    f"{ONE}members/": {"get": "members", "post": "set_member"},
    f"{ONE}invitations/": {"post": "invite"},
}
DATASETS = {
    "": {"get": "list", "post": "create"},
    ONE: {"get": "retrieve", "patch": "rename", "delete": "destroy"},
    f"{ONE}clone/": {"post": "clone"},
    f"{ONE}tables.zip": {"get": "as_zip"},
    f"{ONE}tables/": {"post": "add_tables"},
    f"{ONE}tables/<slug:table>.csv": {"get": "table_csv"},
    f"{ONE}tables/<slug:table>/": {"get": "list_rows", "post": "add_row", "delete": "delete_rows"},
    f"{ONE}tables/<slug:table>/<int:row>/": {"get": "read_row", "patch": "change_row", "delete": "delete_row"},
}
SCENARIOS = {
    "scenarios/": {"get": "list", "post": "create"},
    f"scenarios/{ONE}": {"get": "retrieve", "patch": "change", "delete": "destroy"},
    f"scenarios/{ONE}clone/": {"post": "clone"},
    f"scenarios/{ONE}tables/": {"post": "add_tables"},
    f"scenarios/{ONE}case.zip": {"get": "as_case"},
    "examples/<slug:example>/": {"post": "load_example"},
}
STARTS = {f"{ONE}runs/": {"post": "start_scenario"}, f"{ONE}sweeps/<slug:sweep>/": {"post": "sweep_scenario"}}
RUNS = JOB | {
    ONE: {"get": "retrieve", "patch": "rename", "delete": "destroy"},
    f"{ONE}sweeps/<slug:sweep>/": {"post": "sweep"},
}
RESULTS = {
    "compare/": {"get": "compare"},
    f"{ONE}results/": {"get": "index"},
    f"{ONE}results.xlsx": {"get": "workbook"},
    f"{ONE}results/<slug:table>/": {"get": "rows"},
    f"{ONE}results/<slug:table>.csv": {"get": "table_csv"},
    f"{ONE}case.zip": {"get": "as_case"},
    f"{ONE}views/<slug:view>/": {"get": "view"},
    f"{ONE}exports/<slug:export>/": {"get": "export"},
    f"{ONE}actions/<slug:slug>/": {"post": "act"},
}
UPLOADS = JOB | {ONE: {"get": "retrieve"}, f"{ONE}answers/": {"post": "answer"}}


@csrf_exempt
@login_not_required
def unknown(request: Any, rest: str) -> Any:
    """Rather than a redirect to the address with a slash, which would turn a POST into a GET."""
    return refusal(request, 404, "There is no such route. Addresses end in a slash; /api/v1/docs/ lists them.")


urlpatterns = [
    path("schema/", SpectacularJSONAPIView.as_view(custom_settings={"TAGS": TAGS}), name="api-schema"),
    path("docs/", TemplateView.as_view(template_name="api/docs.html"), name="api-docs"),
    *routes("", CatalogueRoutes, "catalogue", CATALOGUE),
    *routes("", ScenarioRoutes, "scenarios", SCENARIOS),
    *routes("scenarios/", RunRoutes, "runs", STARTS),
    *routes("runs/", RunRoutes, "runs", RUNS),
    *routes("runs/", ResultRoutes, "results", RESULTS),
    *routes("uploads/", UploadRoutes, "uploads", UPLOADS),
    *(route for slug, kind in KINDS.items() for route in routes(f"{slug}/", routes_of(kind), slug, DATASETS)),
    *routes("networks/", NetworkRoutes, "networks", {f"{ONE}borders/derive/": {"post": "derive_borders"}}),
    *routes("workspaces/", WorkspaceRoutes, "workspaces", WORKSPACES),
    *routes("tokens/", TokenRoutes, "tokens", {"": {"get": "list", "post": "create"}, ONE: {"delete": "destroy"}}),
    path("<path:rest>", unknown, name="api-unknown"),
]
