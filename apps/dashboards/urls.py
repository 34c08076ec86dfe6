from django.urls import path

from apps.dashboards.views import downloads, home, offers, results

urlpatterns = [
    path("", home.home, name="home"),
    path("examples/<slug:slug>/", home.open_example, name="example"),
    path("scenarios/<int:pk>/sweeps/<slug:slug>/", offers.scenario_sweep, name="scenario-sweep"),
    path("runs/compare/", results.compare, name="compare"),
    path("runs/<int:pk>/", results.view, name="run"),
    path("runs/<int:pk>/results.xlsx", downloads.workbook, name="run-workbook"),
    path("runs/<int:pk>/case.zip", downloads.case, name="run-case"),
    path("runs/<int:pk>/tables/<slug:name>.csv", downloads.table, name="run-table"),
    path("runs/<int:pk>/exports/<slug:slug>/", downloads.export, name="run-export"),
    path("runs/<int:pk>/actions/<slug:slug>/", offers.action, name="run-action"),
    path("runs/<int:pk>/sweeps/<slug:slug>/", offers.sweep, name="run-sweep"),
    path("runs/<int:pk>/<slug:slug>/", results.below_run, name="run-view"),
]
