from django.urls import path

from apps.dashboards import views

urlpatterns = [
    path("compare/", views.compare, name="compare"),
    path("<int:pk>/", views.view, name="run"),
    path("<int:pk>/results.xlsx", views.workbook, name="run-workbook"),
    path("<int:pk>/case.zip", views.case, name="run-case"),
    path("<int:pk>/tables/<slug:name>.csv", views.table, name="run-table"),
    path("<int:pk>/exports/<slug:slug>/", views.export, name="run-export"),
    path("<int:pk>/actions/<slug:slug>/", views.action, name="run-action"),
    path("<int:pk>/sweeps/<slug:slug>/", views.sweep, name="run-sweep"),
    path("<int:pk>/<slug:slug>/", views.view, name="run-view"),
]
