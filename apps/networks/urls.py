from django.urls import path

from apps.networks import views

urlpatterns = [path("networks/<int:pk>/borders/derive/", views.derive_borders, name="borders-derive")]
