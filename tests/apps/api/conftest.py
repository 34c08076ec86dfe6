import pytest
from rest_framework.test import APIClient

from apps.accounts.services import create_token
from tests.apps.market import uploaded


class Api(APIClient):
    """Takes addresses below /api/v1/, and sends JSON unless there is a file."""

    def generic(self, method, path, *args, **options):
        return super().generic(method, path if path.startswith(("/", "http")) else f"/api/v1/{path}", *args, **options)

    def ok(self, method, path, data=None, status=None, **options):
        response = self.send(method, path, data, **options)
        assert response.status_code in ([status] if status else range(200, 300)), response.content
        return response.json() if "json" in response.get("Content-Type", "") else response.content

    def send(self, method, path, data=None, **options):
        form = {} if method == "get" else {"format": "multipart" if "file" in (data or ()) else "json"}
        return getattr(self, method)(path, data, **form, **options)


@pytest.fixture
def api(user, workspace):
    return Api(headers={"Authorization": f"Bearer {create_token(user, 'tests')[1]}"})


@pytest.fixture
def scenario(api):
    return api.ok("post", "scenarios/", {"file": uploaded(), "name": "Two zones"}, 201)


@pytest.fixture
def run(api, scenario, work):
    started = api.ok("post", "runs/", {"scenario": scenario["id"]}, 201)
    work()
    return api.ok("get", f"runs/{started['id']}/")
