"""A POST that is sent again with the same Idempotency-Key gets the first answer, and does nothing twice."""

import hashlib
import json
from collections.abc import Callable
from datetime import timedelta
from functools import wraps
from typing import Any

from django.db import transaction
from django.http import QueryDict
from django.utils import timezone
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework.exceptions import ParseError
from rest_framework.renderers import JSONRenderer
from rest_framework.request import Request
from rest_framework.response import Response

from apps.accounts.access import user_of
from apps.api.errors import Conflict
from apps.api.models import IdempotentRequest

HEADER = "Idempotency-Key"
KEPT_FOR = timedelta(hours=24)
HELP = "Any text of up to 200 characters. For a day, the same request with the same key gets the first answer."


def idempotent(handler: Callable[..., Response]) -> Callable[..., Response]:
    @extend_schema(parameters=[OpenApiParameter(HEADER, str, OpenApiParameter.HEADER, description=HELP)])
    @wraps(handler)
    def once(view: Any, request: Request, *args: Any, **kwargs: Any) -> Response:
        key = request.headers.get(HEADER, "")
        if not key:
            return handler(view, request, *args, **kwargs)
        if len(key) > 200 or "\0" in key:
            raise ParseError(f"{HEADER} is text of at most 200 characters.")
        fingerprint = _fingerprint(request)
        IdempotentRequest.objects.filter(created_at__lt=timezone.now() - KEPT_FOR).delete()
        # One transaction: a twin sent at the same moment waits on the key, and a refusal leaves the key unused.
        with transaction.atomic():
            kept, new = IdempotentRequest.objects.get_or_create(
                user=user_of(request), key=key, defaults={"fingerprint": fingerprint}
            )
            if kept.fingerprint != fingerprint:
                raise Conflict(f"This {HEADER} was used for a different request.")
            if not new:
                return Response(json.loads(kept.body), kept.status, headers={"Idempotent-Replay": "true"})
            response = handler(view, request, *args, **kwargs)
            if isinstance(response, Response):  # a file is made anew each time, and changes nothing
                kept.status = response.status_code
                kept.body = JSONRenderer().render(response.data).decode()
                kept.save()
            else:
                kept.delete()
            return response

    return once


def _fingerprint(request: Request) -> str:
    data = dict(request.data.lists()) if isinstance(request.data, QueryDict) else request.data
    text = json.dumps([request.get_full_path(), data], sort_keys=True, default=_file_fingerprint)
    return hashlib.sha256(text.encode()).hexdigest()


def _file_fingerprint(file: Any) -> str:
    digest = hashlib.sha256(file.name.encode())
    for chunk in file.chunks():
        digest.update(chunk)
    file.seek(0)
    return digest.hexdigest()
