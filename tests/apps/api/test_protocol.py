import pytest
from django.core.management import call_command
from rest_framework.throttling import UserRateThrottle

from apps.accounts.models import ApiToken
from workers.tables import limits

SHAPE = {"status", "message", "problems", "questions"}


def test_a_token_is_stored_hashed_and_stops_working_when_revoked(api, client):
    made = api.ok("post", "tokens/", {"name": "script"}, 201)
    assert made["token"] not in str(ApiToken.objects.values())
    assert "token" not in api.ok("get", "tokens/")["results"][0]
    for scheme in ("Bearer", "Token"):
        headers = {"Authorization": f"{scheme} {made['token']}"}
        assert client.get("/api/v1/runs/", headers=headers).status_code == 200
    api.ok("delete", f"tokens/{made['id']}/", status=204)
    assert client.get("/api/v1/runs/", headers=headers).status_code == 401


@pytest.mark.parametrize(
    "body",
    ["{", "[]", "null", '{"name": "a", "name": "b"}', '{"name": "\\u0000"}', '{"name": "\\ud800"}', '{"name": NaN}'],
)
def test_a_body_that_cannot_be_read_is_refused_in_the_one_shape(api, body):
    response = api.post("networks/", body, content_type="application/json")
    assert (response.status_code, set(response.json())) == (400, SHAPE)


@pytest.mark.parametrize("depth", [20, 100_000])
def test_deep_nesting_is_refused(api, depth):
    assert (
        "nested" in api.post("networks/", "[" * depth + "]" * depth, content_type="application/json").json()["message"]
    )


@pytest.mark.parametrize(
    ("method", "path", "status"), [("get", "runs/1/", 404), ("post", "runs", 404), ("put", "runs/", 405)]
)
def test_wrong_addresses_get_the_one_shape(api, method, path, status):
    assert set(api.ok(method, path, status=status)) == SHAPE


def test_a_body_past_the_limit_is_refused_unread(api, settings, monkeypatch):
    settings.DATA_UPLOAD_MAX_MEMORY_SIZE = 1000
    api.ok("post", "networks/", {"name": "x" * 2000}, 413)
    monkeypatch.setattr(limits, "UPLOAD_BYTES", 10)
    assert "upload" in api.ok("post", "networks/", {"name": "long enough"}, 413)["message"]


def test_requests_past_the_rate_are_refused_with_a_time_to_wait(api, monkeypatch):
    monkeypatch.setattr(UserRateThrottle, "THROTTLE_RATES", {"user": "2/min"})
    answers = [api.get("runs/") for _ in range(3)]
    assert [answer.status_code for answer in answers] == [200, 200, 429]
    assert int(answers[2]["Retry-After"]) > 0


def test_the_schema_is_valid_and_carries_the_declared_columns(tmp_path):
    call_command("spectacular", validate=True, fail_on_warn=True, file=tmp_path / "schema.yml")
    assert "min_quantity_mw" in (tmp_path / "schema.yml").read_text()


def test_an_id_too_large_for_the_database_is_refused(api, signed_in):
    huge = 10**30
    for path in (f"/runs/{huge}/", f"/uploads/{huge}/", f"/api/v1/runs/{huge}/", f"/api/v1/uploads/{huge}/"):
        assert signed_in.get(path).status_code == 404
    api.ok("get", f"runs/?scenario={huge}", status=400)
    api.ok("get", f"runs/compare/?run={huge}&run={-huge}", status=400)
    api.ok("post", "runs/", {"run": -huge}, 400)
