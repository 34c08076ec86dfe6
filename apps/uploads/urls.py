from django.urls import path

from apps.uploads import views

urlpatterns = [
    path("uploads/new/", views.new, name="upload-new"),
    path("uploads/<int:pk>/", views.upload, name="upload"),
    path("uploads/<int:pk>/discard/", views.discard, name="upload-discard"),
    path("uploads/<int:pk>/cancel/", views.cancel, name="upload-cancel"),
    path("templates/<slug:name>.csv", views.table_template, name="table-template"),
    path("templates/<slug:kind>.xlsx", views.case_template, name="case-template"),
]
