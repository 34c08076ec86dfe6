"""The Celery application. `balancing_web.celery` runs it as a worker."""

from celery import Celery

app = Celery("balancing_web", include=["apps.runs.tasks"])
app.config_from_object("django.conf:settings", namespace="CELERY")
