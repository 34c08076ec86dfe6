"""Each study's dashboard, found by its package's name."""

from pkgutil import resolve_name

from django.conf import settings

from apps.kit.dashboard import Dashboard, dashboard_path


def get_dashboard(kind: str) -> Dashboard:
    return resolve_name(dashboard_path(kind, settings.DASHBOARDS_PACKAGE))
