"""Tags and filters that every template has."""

from datetime import datetime, timedelta
from typing import Any

from django import template
from django.core.paginator import Page
from django.templatetags.static import static
from django.urls import reverse
from django.utils import timezone
from django.utils.html import format_html

from apps.kit import clock, wording
from apps.kit.settings import adjustment_reach, adjustment_text
from workers.phrases import counted

register = template.Library()
register.filter("number", wording.number)
register.filter("adjustment_reach", adjustment_reach)
register.filter("adjustment_text", adjustment_text)
register.filter("count", counted)
register.filter("period_label", wording.period_label)
register.filter("readable_times", wording.readable_times)

STATUS_TONES = {"running": "info", "succeeded": "good", "failed": "bad"}


@register.filter
def tone(level: str) -> str:
    """The class for a message's level."""
    return {"success": "good", "error": "bad"}.get(level, level)


@register.filter
def percent(share: float) -> str:
    """A share of one as a whole percentage."""
    return wording.number(100 * share, "%", 0)


@register.filter
def duration(seconds: float | None) -> str:
    """Such as "2.5 s" or "3 min 20 s"."""
    if seconds is None:
        return "–"
    if seconds < 59.5:
        return wording.number(seconds, "s", int(seconds < 10))
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes} min {rest} s" if minutes < 60 else f"{minutes // 60} h {minutes % 60} min"


@register.filter
def when(moment: datetime | None) -> str:
    """How long ago, or past a day the date. The exact time shows on hover."""
    if moment is None:
        return "–"
    age = timezone.now() - moment
    moment = clock.on_clock(moment)
    if not timedelta(minutes=-1) < age < timedelta(days=1):
        text = f"{moment.day} {moment:%b %Y}"
    elif (minutes := int(age.total_seconds() / 60)) < 60:
        text = f"{minutes} min ago" if minutes else "just now"
    else:
        text = f"{minutes // 60} h ago"
    exact = f"{moment:%Y-%m-%d %H:%M:%S %Z}"
    return format_html('<time class="nowrap" datetime="{}" title="{}">{}</time>', moment.isoformat(), exact, text)


@register.filter
def steps(page: Page) -> list[dict[str, Any]]:
    """The links between pages; one that leads nowhere has no number."""
    last = page.paginator.num_pages
    targets = {"First": 1, "Previous": page.number - 1, "Next": page.number + 1, "Last": last}
    return [
        {"label": label, "number": number if 1 <= number <= last and number != page.number else None}
        for label, number in targets.items()
        if last > 2 or label in ("Previous", "Next")
    ]


@register.simple_tag(takes_context=True)
def with_param(context: template.Context, name: str, value: Any) -> str:
    """This page's query with one parameter changed."""
    params = context["request"].GET.copy()
    params[name] = value
    return f"?{params.urlencode()}"


@register.simple_tag
def icon(name: str) -> str:
    """One of the symbols in static/icons.svg."""
    return format_html('<svg class="icon" aria-hidden="true"><use href="{}#{}"/></svg>', static("icons.svg"), name)


@register.simple_tag
def status_badge(job: Any) -> str:
    """A job's status, in its colour."""
    if job.status == "succeeded" and (warning := (getattr(job, "summary", None) or {}).get("warning_label")):
        return format_html('<span class="badge warning">{}</span>', warning)
    label = "Failed its audit" if job.status == "failed" and getattr(job, "has_result", False) else job.status
    return format_html('<span class="badge {}">{}</span>', STATUS_TONES.get(job.status, ""), label.capitalize())


@register.simple_tag(takes_context=True)
def nav_link(context: template.Context, label: str, symbol: str, route: str, *args: Any) -> str:
    """A link of the main menu, marked on every page of its section."""
    url = reverse(route, args=args)
    path = context["request"].path
    here = path == url or (url != "/" and path.startswith("/uploads/" if route == "upload-new" else url))
    mark = format_html(' aria-current="{}"', "page") if here else ""
    return format_html('<a class="nav-link" href="{}"{}>{}<span>{}</span></a>', url, mark, icon(symbol), label)


@register.inclusion_tag("parts/post_button.html")
def post_button(url: str, label: str, style: str = "button", symbol: str = "") -> dict[str, str]:
    """A button that posts to an address."""
    return {"url": url, "label": label, "style": style, "symbol": symbol}
