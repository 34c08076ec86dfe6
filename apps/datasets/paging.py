"""Long lists, a page at a time."""

from typing import Any

from django.core.paginator import Page, Paginator
from django.http import HttpRequest

PAGE_SIZE = 50


def page_of(request: HttpRequest, found: Any, size: int = PAGE_SIZE) -> Page:
    return Paginator(found, size).get_page(request.GET.get("page"))
