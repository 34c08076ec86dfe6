from django.urls import path

from apps.dashboards.views import downloads, offers, results

urlpatterns = [
    path("compare/", results.compare, name="compare"),
    path("<int:pk>/", results.view, name="run"),
    path("<int:pk>/results.xlsx", downloads.workbook, name="run-workbook"),
    path("<int:pk>/case.zip", downloads.case, name="run-case"),
    path("<int:pk>/tables/<slug:name>.csv", downloads.table, name="run-table"),
    path("<int:pk>/exports/<slug:slug>/", downloads.export, name="run-export"),
    path("<int:pk>/actions/<slug:slug>/", offers.action, name="run-action"),
    path("<int:pk>/sweeps/<slug:slug>/", offers.sweep, name="run-sweep"),
    path("<int:pk>/<slug:slug>/", results.view, name="run-view"),
]
