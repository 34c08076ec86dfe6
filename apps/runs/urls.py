from django.urls import path

from apps.runs import views

urlpatterns = [
    path("", views.run_list, name="runs"),
    path("delete/", views.delete_chosen, name="runs-delete"),
    path("<int:pk>/cancel/", views.cancel, name="run-cancel"),
    path("<int:pk>/retry/", views.retry, name="run-retry"),
    path("<int:pk>/again/", views.again, name="run-again"),
    path("<int:pk>/delete/", views.delete, name="run-delete"),
]
