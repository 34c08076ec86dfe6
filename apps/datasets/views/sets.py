"""Networks, bid books and sites as wholes."""

from pkgutil import resolve_name
from typing import Any

from django.contrib import messages
from django.db.models import Count
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.http import require_safe

from apps.accounts.access import current_workspace, fetch
from apps.accounts.models import Role
from apps.datasets import services
from apps.datasets.kinds import KINDS
from apps.datasets.models import Dataset
from apps.datasets.rows import referred_tables
from apps.kit.blocks import Note
from apps.kit.downloads import download
from apps.kit.form_pages import confirm_page, form_page, paginate
from apps.kit.forms import NameForm
from apps.kit.pages import Page
from apps.kit.rendering import rendered
from workers.errors import StudyError
from workers.phrases import counted
from workers.tables import case_zip


def fetch_dataset(request: HttpRequest, slug: str, pk: int, role: str = Role.VIEWER) -> Dataset:
    return fetch(request, KINDS[slug].objects.all(), pk, role)


def frame_of(dataset: Dataset) -> dict[str, Any]:
    """What the heading and tabs of a dataset's pages show."""
    tabs = [(table, dataset.row_counts.get(table.name, 0)) for table in dataset.tables]
    return {"dataset": dataset, "tabs": tabs, "users": list(dataset.scenarios.only("name", dataset.role))}


@require_safe
def index(request: HttpRequest, slug: str) -> HttpResponse:
    kind = KINDS[slug]
    found = kind.objects.filter(workspace=current_workspace(request)).annotate(users=Count("scenarios")).order_by("-pk")
    found = found.filter(name__icontains=request.GET.get("search", "").strip())
    context = {"slug": slug, "noun": kind.noun(), "about": kind.about, "page": paginate(request, found)}
    return render(request, "datasets/index.html", context)


def new(request: HttpRequest, slug: str) -> HttpResponse:
    workspace = current_workspace(request, Role.EDITOR)
    kind = KINDS[slug]
    form = NameForm(request.POST or None)
    if form.is_valid():
        return redirect(services.create(kind, workspace, form.cleaned_data["name"], {}))
    intro = f"{kind.about} It starts empty; you then upload its tables or type them in."
    return form_page(request, f"New {kind.noun()}", form, reverse("datasets", args=[slug]), "Create", intro=intro)


@require_safe
def overview(request: HttpRequest, slug: str, pk: int) -> HttpResponse:
    dataset = fetch_dataset(request, slug, pk)
    page = Page(dict(request.GET.lists()))
    context = frame_of(dataset)
    if dataset.contents:
        empty = {table.name: table.frame() for table in dataset.tables}
        stored = referred_tables(dataset) | services.load(dataset)
        try:
            blocks = resolve_name(dataset.overview)(page, empty | stored)
        except StudyError as error:
            blocks = [Note(str(error), "warning")]
        context["dashboard"] = rendered(request, blocks, page)
    return render(request, "datasets/overview.html", context)


def rename(request: HttpRequest, slug: str, pk: int) -> HttpResponse:
    dataset = fetch_dataset(request, slug, pk, Role.EDITOR)
    form = NameForm(request.POST or None, initial={"name": dataset.name})
    if form.is_valid():
        services.rename(dataset, form.cleaned_data["name"])
        return redirect(dataset)
    return form_page(request, f"Rename the {dataset.noun()}", form, dataset.get_absolute_url())


def copy(request: HttpRequest, slug: str, pk: int) -> HttpResponse:
    dataset = fetch_dataset(request, slug, pk, Role.EDITOR)
    form = NameForm(request.POST or None, initial={"name": f"{dataset.name[:190]} (copy)"})
    if form.is_valid():
        return redirect(services.copy(dataset, form.cleaned_data["name"]))
    return form_page(request, f"Copy “{dataset}”", form, dataset.get_absolute_url(), "Copy")


@require_safe
def download_tables(request: HttpRequest, slug: str, pk: int) -> HttpResponse:
    dataset = fetch_dataset(request, slug, pk)
    return download(f"{dataset.name}.zip", case_zip({}, services.load(dataset), excel=True))


def delete(request: HttpRequest, slug: str, pk: int) -> HttpResponse:
    dataset = fetch_dataset(request, slug, pk, Role.EDITOR)
    if request.method == "POST":
        services.delete(dataset)
        messages.success(request, f"The {dataset.noun()} “{dataset}” is deleted.")
        return redirect("datasets", slug)
    users = [scenario.name for scenario in dataset.scenarios.all()]
    intro = "Past runs keep their results and their own copy of the inputs. "
    intro += (
        f"It is in use by {counted(len(users), 'scenario')}, which cannot run without another:"
        if users
        else "No scenario uses it."
    )
    return confirm_page(
        request, f"Delete the {dataset.noun()} “{dataset}”?", intro, dataset.get_absolute_url(), points=users
    )
