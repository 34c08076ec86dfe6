from django.urls import include, path

from balancing_web import views

urlpatterns = [
    path("", include("apps.scenarios.urls")),
    path("", include("apps.accounts.urls")),
    path("", include("apps.uploads.urls")),
    path("", include("apps.datasets.urls")),
    path("runs/", include("apps.runs.urls")),
    path("runs/", include("apps.dashboards.urls")),
    path("api/v1/", include("apps.api.urls")),
    path("health/", views.health, name="health"),
]

handler400 = views.bad_request
handler403 = views.forbidden
handler404 = views.not_found
handler500 = views.server_error
