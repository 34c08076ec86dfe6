"""A run that would not fit in memory is refused at every way in, and what is stored still opens."""

import pytest
from django.core.cache import cache
from django.core.management import CommandError, call_command
from django.urls import reverse

import balancing_web as bw
from apps.runs.models import Run
from apps.scenarios import services
from tests.apps.setting_up import text_of
from tests.workers.hierarchical.cases import chain
from workers.machine import MEMORY_VARIABLE

SETTINGS = {"kind": "hierarchical", "area": "Home", "designs": ["merit_order"], "samples": 3}
REFUSAL = r"needs about [\d.]+ GB of memory, and BALANCING_MEMORY_GB allows 0.2 GB.*set samples to [\d,]+ or less"


@pytest.fixture(autouse=True)
def _little_memory(monkeypatch):
    monkeypatch.setenv(MEMORY_VARIABLE, "0.2")


@pytest.fixture
def stored(workspace):
    return services.create(workspace, "Chain", SETTINGS, chain())


def test_the_library_refuses():
    with pytest.raises(bw.InputError, match=REFUSAL):
        bw.solve(bw.example("six-node-designs"), samples=100_000)


def test_solve_refuses_and_writes_nothing(tmp_path):
    with pytest.raises(CommandError, match=REFUSAL):
        call_command("solve", "six-node-designs", "--out", tmp_path / "out", "--set", "samples=100000")
    assert not (tmp_path / "out").exists()


def test_the_api_refuses_and_queues_nothing(api, stored):
    answer = api.ok("post", "runs/", {"scenario": stored.pk, "options": {"samples": 100_000}}, 400)
    assert "set samples to" in str(answer)
    assert not Run.objects.exists()


def test_the_form_refuses_and_leads_to_the_option(signed_in, stored):
    form = {"area": "Home", "designs": "merit_order", "samples": 100_000, "run": ""}
    page = signed_in.post(stored.get_absolute_url(), form, follow=True)
    assert "set samples to" in text_of(page)
    assert page.context["obstacles"][0].mends[-1] == ("Set the option", "#id_samples")
    assert not Run.objects.exists()


def test_a_finished_run_and_its_scenario_open_where_it_would_now_be_refused(api, signed_in, stored, work, monkeypatch):
    api.ok("post", "runs/", {"scenario": stored.pk}, 201)
    work()
    monkeypatch.setenv(MEMORY_VARIABLE, "0.01")
    cache.clear()
    run = Run.objects.get()
    assert "GB of memory" not in text_of(signed_in.get(run.get_absolute_url(), follow=True))
    assert api.ok("get", f"runs/{run.pk}/results/samples/")["count"] == 3
    assert "GB of memory" in text_of(signed_in.get(stored.get_absolute_url()))
    assert "GB of memory" in api.ok("get", f"scenarios/{stored.pk}/")["problems"][0]["message"]
    assert signed_in.get(reverse("scenario-download", args=[stored.pk])).status_code == 200
