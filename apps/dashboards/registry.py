"""Each study's dashboard, found by its package's name."""

from pkgutil import resolve_name

from apps.dashboards.kit.dashboard import Dashboard
from workers.registry import KINDS


def get_dashboard(kind: str) -> Dashboard:
    """`workers.curves.study:STUDY` is shown by `apps.dashboards.curves:STUDY`."""
    package, name = KINDS[kind].removeprefix("workers.").split(".study:")
    return resolve_name(f"apps.dashboards.{package}:{name}")
