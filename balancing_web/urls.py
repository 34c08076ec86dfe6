from django.urls import include, path

from apps.kit import refusals
from balancing_web.health import health

urlpatterns = [
    path("", include("apps.scenarios.urls")),
    path("", include("apps.accounts.urls")),
    path("", include("apps.uploads.urls")),
    path("", include("apps.networks.urls")),
    path("", include("apps.datasets.urls")),
    path("", include("apps.runs.urls")),
    path("", include("apps.dashboards.urls")),
    path("api/v1/", include("apps.api.urls")),
    path("health/", health, name="health"),
]

handler400 = refusals.bad_request
handler403 = refusals.forbidden
handler404 = refusals.not_found
handler500 = refusals.server_error
