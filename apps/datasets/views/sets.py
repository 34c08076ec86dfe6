"""Networks, bid books and sites as wholes."""

from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.http import require_safe

from apps.accounts.access import current_workspace, fetch
from apps.accounts.models import Role
from apps.dashboards.kit.wording import count, listed
from apps.dashboards.pages import form_page
from apps.datasets import services
from apps.datasets.kinds import KINDS
from apps.datasets.models import Dataset
from apps.datasets.paging import page_of
from balancing_web.forms import NameForm
from balancing_web.views import download
from workers.tables.writing import case_zip


def fetch_dataset(request: HttpRequest, slug: str, pk: int, role: str = Role.VIEWER) -> Dataset:
    return fetch(request, KINDS[slug].objects.all(), pk, role)


def frame_of(dataset: Dataset) -> dict[str, Any]:
    """What the heading and tabs of a dataset's pages show."""
    tabs = [(table, dataset.row_counts.get(table.name, 0)) for table in dataset.tables]
    return {"dataset": dataset, "tabs": tabs, "users": list(dataset.scenarios.only("name", dataset.role))}


@require_safe
def index(request: HttpRequest, slug: str) -> HttpResponse:
    kind = KINDS[slug]
    found = kind.objects.filter(workspace=current_workspace(request)).prefetch_related("scenarios")
    found = found.filter(name__icontains=request.GET.get("search", "").strip())
    context = {"slug": slug, "noun": kind.noun(), "about": kind.about, "page": page_of(request, found)}
    return render(request, "datasets/index.html", context)


def new(request: HttpRequest, slug: str) -> HttpResponse:
    workspace, kind = current_workspace(request, Role.EDITOR), KINDS[slug]
    form = NameForm(request.POST or None)
    if form.is_valid():
        return redirect(services.create(kind, workspace, form.cleaned_data["name"], {}))
    intro = f"{kind.about} It starts empty; you then upload its tables or type them in."
    return form_page(request, f"New {kind.noun()}", form, reverse("datasets", args=[slug]), "Create", intro=intro)


@require_safe
def overview(request: HttpRequest, slug: str, pk: int) -> HttpResponse:
    dataset = fetch_dataset(request, slug, pk)
    return render(request, "datasets/overview.html", frame_of(dataset))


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
    return download(f"{dataset.name}.zip", case_zip({}, services.load(dataset)))


def delete(request: HttpRequest, slug: str, pk: int) -> HttpResponse:
    dataset = fetch_dataset(request, slug, pk, Role.EDITOR)
    form = forms.Form(request.POST if request.method == "POST" else None)
    if form.is_valid():
        services.delete(dataset)
        messages.success(request, f"The {dataset.noun()} “{dataset}” is deleted.")
        return redirect("datasets", slug)
    intro = "No scenario uses it."
    if users := [f"“{scenario}”" for scenario in dataset.scenarios.all()]:
        intro = f"It is in use by {count(len(users), 'scenario')}, which will need another to run: {listed(users)}."
    intro += " Past runs keep their results and their own copy of the inputs."
    title = f"Delete the {dataset.noun()} “{dataset}”?"
    return form_page(request, title, form, dataset.get_absolute_url(), "Delete", intro=intro, danger=True)
