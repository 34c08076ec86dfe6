"""The route that a monitor asks."""

from django.contrib.auth.decorators import login_not_required
from django.db import Error
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.views.decorators.http import require_safe

from apps.runs import queue


@login_not_required
@require_safe
def health(request: HttpRequest) -> HttpResponse:
    try:
        database, workers = True, queue.live_workers().count()
    except Error:
        database, workers = False, 0
    broker = queue.broker_reachable()
    status = "failing" if not (database and broker) else "ok" if workers else "no_worker"
    report = {"status": status, "database": database, "broker": broker, "workers": workers}
    return JsonResponse(report, status=503 if status == "failing" else 200)
