"""Creating, cloning and deleting scenarios."""

from collections.abc import Mapping
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_safe

from apps.accounts.access import current_workspace, fetch, is_id
from apps.accounts.models import Role
from apps.datasets.kinds import BY_ROLE
from apps.kit.downloads import download
from apps.kit.form_pages import confirm_page, form_page
from apps.scenarios import services
from apps.scenarios.forms import CloneForm, DataForm, DescriptionForm, NewScenarioForm
from apps.scenarios.models import DATASET_FIELDS, Scenario, dataset_kinds
from workers.phrases import listed
from workers.registry import KINDS, all_studies, get_study
from workers.tables.adjustments import on_tables


def fetch_scenario(request: HttpRequest, pk: int, role: str = Role.VIEWER) -> Scenario:
    """With its datasets, if the user has this role in its workspace."""
    return fetch(request, Scenario.objects.select_related(*DATASET_FIELDS), pk, role)


def named_in_address(request: HttpRequest, models: Mapping[str, Any]) -> Any:
    """What a parameter such as `?network=3` names, for an editor; None without one."""
    for name, model in models.items():
        if (pk := request.GET.get(name)) is not None:
            return fetch(request, model.objects.all(), int(pk) if is_id(pk) else 0, Role.EDITOR)
    return None


def new(request: HttpRequest) -> HttpResponse:
    """With `?network=`, `?bid_book=` or `?site=`, it starts on that dataset."""
    dataset = named_in_address(request, BY_ROLE)
    workspace = dataset.workspace if dataset else current_workspace(request, Role.EDITOR)
    studies = [study for study in all_studies() if dataset is None or type(dataset) in dataset_kinds(study)]
    form = NewScenarioForm(request.POST or None, initial={"kind": studies[0].kind, "name": dataset and dataset.name})
    if form.is_valid():
        name = form.cleaned_data["name"]
        kind = form.cleaned_data["kind"]
        if dataset:
            return redirect(services.create_on(dataset, name, kind))
        return redirect(services.create(workspace, name, services.starting_settings(kind), {}))
    return render(request, "scenarios/new.html", {"form": form, "studies": studies, "dataset": dataset})


def choose_data(request: HttpRequest, pk: int) -> HttpResponse:
    """Point a scenario at other datasets. Its own page sends `own`, for a copy of one, and `drop`, an adjustment."""
    scenario = fetch_scenario(request, pk, Role.EDITOR)
    if "drop" in request.POST:
        scenario.adjustments = [row for row in scenario.adjustments if row["adjustment"] != request.POST["drop"]]
        return redirect(services.save(scenario))
    if "own" in request.POST:
        shared = [held for held in scenario.held if services.is_shared(scenario, held)]
        return redirect(services.save_with_own_tables(scenario, [h for h in shared if h.role == request.POST["own"]]))
    form = DataForm(request.POST or None, scenario)
    if form.is_valid():
        for role, dataset in form.cleaned_data.items():
            services.use(scenario, role, dataset)
        return redirect(services.save(scenario))
    return form_page(request, f"Choose the data of “{scenario}”", form, scenario.get_absolute_url())


def clone(request: HttpRequest, pk: int) -> HttpResponse:
    """A copy, perhaps as another kind of study or with tables of its own."""
    scenario = fetch_scenario(request, pk, Role.EDITOR)
    copy = services.copy_of(scenario)
    if (kind := request.GET.get("kind", "")) in KINDS:
        copy.kind = kind
        copy.name = f"{scenario.name[:150]}: {get_study(kind).title.lower()}"
    form = CloneForm(request.POST or None, initial={"name": copy.name, "kind": copy.kind})
    if form.is_valid():
        copy.name = form.cleaned_data["name"]
        copy.kind = form.cleaned_data["kind"]
        if copy.kind != scenario.kind:
            copy.description = ""
            copy.options = services.starting_settings(copy.kind) | services.options_for(copy.kind, scenario.options)
            copy.adjustments = on_tables(copy.adjustments, copy.study.tables)
        (services.save_with_own_tables if form.cleaned_data["tables"] == "own" else services.save)(copy)
        messages.success(request, "This is the clone. Change its options, then run it.")
        return redirect(copy)
    return form_page(request, f"Clone “{scenario}”", form, scenario.get_absolute_url(), "Clone")


def rename(request: HttpRequest, pk: int) -> HttpResponse:
    scenario = fetch_scenario(request, pk, Role.EDITOR)
    form = DescriptionForm(request.POST or None, initial={"name": scenario.name, "description": scenario.description})
    if form.is_valid():
        services.rename(scenario, **form.cleaned_data)
        return redirect(scenario)
    return form_page(request, "Rename the scenario", form, scenario.get_absolute_url())


@require_safe
def download_case(request: HttpRequest, pk: int) -> HttpResponse:
    """Its tables and options, as a zip."""
    scenario = fetch_scenario(request, pk)
    return download(f"{scenario.name}.zip", services.as_case(scenario, excel=True))


def delete(request: HttpRequest, pk: int) -> HttpResponse:
    """Also offers to delete the datasets that no other scenario uses."""
    scenario = fetch_scenario(request, pk, Role.EDITOR)
    form = forms.Form(request.POST if request.method == "POST" else None)
    if own := [f"the {held.noun()} “{held}”" for held in scenario.held if not services.is_shared(scenario, held)]:
        label = f"Also delete {listed(own)}, which no other scenario uses"
        form.fields["with_data"] = forms.BooleanField(label=label, required=False)
    if form.is_valid():
        services.delete(scenario, **form.cleaned_data)
        messages.success(request, f"The scenario “{scenario}” is deleted.")
        return redirect("scenarios")
    kept = " Its past results stay, under Runs." if scenario.runs.exists() else ""
    title = f"Delete “{scenario}”?"
    intro = f"This cannot be undone.{kept}"
    return confirm_page(request, title, intro, scenario.get_absolute_url(), form=form)
