from django.urls import path

from apps.runs import scenario_pages, views

urlpatterns = [
    path("scenarios/", scenario_pages.index, name="scenarios"),
    path("scenarios/<int:pk>/", scenario_pages.scenario, name="scenario"),
    path("scenarios/<int:pk>/run/", scenario_pages.run, name="scenario-run"),
    path("runs/", views.run_list, name="runs"),
    path("runs/delete/", views.delete_chosen, name="runs-delete"),
    path("runs/<int:pk>/cancel/", views.cancel, name="run-cancel"),
    path("runs/<int:pk>/retry/", views.retry, name="run-retry"),
    path("runs/<int:pk>/again/", views.again, name="run-again"),
    path("runs/<int:pk>/delete/", views.delete, name="run-delete"),
]
