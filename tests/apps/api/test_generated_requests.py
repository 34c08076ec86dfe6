"""Schemathesis sends requests made from the OpenAPI schema, sound and unsound. None may cause a server error."""

import os

import pytest
import schemathesis
from django.core.signals import request_finished, request_started
from django.db import close_old_connections, transaction
from hypothesis import HealthCheck, Phase, given, settings, strategies
from schemathesis import GenerationMode

from apps.accounts.services import create_token
from balancing_web.wsgi import application

QUICK = settings(
    max_examples=int(os.environ.get("BALANCING_FUZZ_EXAMPLES", 3)),  # for each operation
    derandomize=True,
    database=None,
    deadline=None,
    phases=[Phase.generate],
    suppress_health_check=list(HealthCheck),
)


@pytest.fixture
def same_connection():
    """A WSGI request would otherwise close the connection that holds the test's transaction."""
    for event in (request_started, request_finished):
        event.disconnect(close_old_connections)
    yield
    for event in (request_started, request_finished):
        event.connect(close_old_connections)


def test_no_generated_request_causes_a_server_error(api, user, workspace, scenario, run, same_connection):
    headers = {"Authorization": f"Bearer {create_token(user, 'generated')[1]}"}
    schema = schemathesis.openapi.from_wsgi("/api/v1/schema/", application, headers=headers)
    # Random ids would only ever find nothing.
    ids = {"scenarios": scenario["id"], "runs": run["id"], "workspaces": workspace.pk}
    ids |= {"networks": scenario["network"], "bid-books": scenario["bid_book"]}
    statuses = set()
    for operation in (found.ok() for found in schema.get_all_operations()):
        known = ids.get(operation.path.split("/")[3]) if "{id}" in operation.path else None
        statuses |= statuses_of(operation, known, headers)
    assert {200, 201, 400} <= statuses


def statuses_of(operation, known_id, headers):
    statuses = set()

    @QUICK
    @given(strategies.one_of([operation.as_strategy(generation_mode=mode) for mode in GenerationMode]))
    def send(case):
        if known_id:
            case.path_parameters["id"] = known_id
        with transaction.atomic():
            response = case.call(headers=headers)
            transaction.set_rollback(True)
        assert response.status_code < 500, (case.method, case.formatted_path, case.query, case.body)
        statuses.add(response.status_code)

    send()
    return statuses
