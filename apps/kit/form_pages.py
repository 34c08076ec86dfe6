"""The kinds of page that every app has."""

from collections.abc import Sequence
from typing import Any

from django import forms
from django.core.paginator import Page, Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

Crumbs = Sequence[tuple[str, str]]  # the label and address of each page above this one


def form_page(
    request: HttpRequest,
    title: str,
    form: forms.BaseForm,
    back: str,
    submit: str = "Save",
    intro: str = "",
    crumbs: Crumbs = (),
) -> HttpResponse:
    """A page of one form, which posts to the same address."""
    context = {"title": title, "form": form, "back": back, "submit": submit, "intro": intro, "crumbs": crumbs}
    return render(request, "parts/form_page.html", context)


def confirm_page(
    request: HttpRequest,
    title: str,
    intro: str,
    back: str,
    submit: str = "Delete",
    points: Sequence[str] = (),
    crumbs: Crumbs = (),
    form: forms.BaseForm | None = None,
) -> HttpResponse:
    """Asks before something is lost, listing `points`. Its button posts to the same address."""
    context = {"title": title, "intro": intro, "points": points, "back": back, "submit": submit, "crumbs": crumbs}
    return render(request, "parts/form_page.html", context | {"form": form, "danger": True})


def paginate(request: HttpRequest, items: Any, per_page: int = 50) -> Page:
    """The page of items that `?page=` asks for, or the nearest there is."""
    return Paginator(items, per_page).get_page(request.GET.get("page"))
