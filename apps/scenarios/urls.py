from django.urls import path

from apps.scenarios import views

urlpatterns = [
    path("scenarios/new/", views.new, name="scenario-new"),
    path("scenarios/<int:pk>/data/", views.choose_data, name="scenario-data"),
    path("scenarios/<int:pk>/clone/", views.clone, name="scenario-clone"),
    path("scenarios/<int:pk>/rename/", views.rename, name="scenario-rename"),
    path("scenarios/<int:pk>/case.zip", views.download_case, name="scenario-download"),
    path("scenarios/<int:pk>/delete/", views.delete, name="scenario-delete"),
]
