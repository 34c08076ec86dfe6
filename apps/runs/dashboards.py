"""Each study's dashboard, found by its package's name."""

from pkgutil import resolve_name

from django.conf import settings

from apps.kit.dashboard import Dashboard
from workers.registry import KINDS


def get_dashboard(kind: str) -> Dashboard:
    """`workers.curves.study:STUDY` is shown by `apps.dashboards.curves:STUDY`."""
    package, name = KINDS[kind].removeprefix("workers.").split(".study:")
    return resolve_name(f"{settings.DASHBOARDS_PACKAGE}.{package}:{name}")
