from django.urls import path

from apps.scenarios.views import home, managing, running

urlpatterns = [
    path("", home.home, name="home"),
    path("examples/<slug:slug>/", home.open_example, name="example"),
    path("scenarios/", managing.index, name="scenarios"),
    path("scenarios/new/", managing.new, name="scenario-new"),
    path("scenarios/<int:pk>/", running.scenario, name="scenario"),
    path("scenarios/<int:pk>/run/", running.run, name="scenario-run"),
    path("scenarios/<int:pk>/sweeps/<slug:slug>/", running.sweep, name="scenario-sweep"),
    path("scenarios/<int:pk>/data/", managing.choose_data, name="scenario-data"),
    path("scenarios/<int:pk>/clone/", managing.clone, name="scenario-clone"),
    path("scenarios/<int:pk>/rename/", managing.rename, name="scenario-rename"),
    path("scenarios/<int:pk>/case.zip", managing.download_case, name="scenario-download"),
    path("scenarios/<int:pk>/delete/", managing.delete, name="scenario-delete"),
]
