"""Large files are built by a worker."""

import io
from datetime import timedelta

import pandas as pd
import pytest
from django.utils import timezone

from apps.runs import downloads, services
from apps.runs.models import Detail, Run
from tests.apps import market
from tests.apps.reading import text_of
from tests.apps.showing import solved


@pytest.fixture
def run(workspace, user, work, monkeypatch):
    """One whose every file counts as large."""
    monkeypatch.setattr(downloads, "LARGE_ROWS", dict.fromkeys(downloads.LARGE_ROWS, 0))
    return solved(market.stored(workspace), user, work)


@pytest.mark.parametrize("file", ["results.xlsx", "case.zip", "tables/prices.csv", "exports/report/"])
def test_no_request_builds_a_large_file(signed_in, run, work, monkeypatch, file):
    def asked():
        with monkeypatch.context() as patch:
            patch.setattr(downloads.RequestedFile, "build", lambda *_: pytest.fail("The request built it."))
            return signed_in.get(f"/runs/{run.pk}/{file}")

    assert [asked().status_code, asked().status_code, Detail.objects.count()] == [202, 202, 1]
    work()
    content = asked().content
    if file.endswith("xlsx"):
        periods = pd.read_excel(io.BytesIO(content), "periods", engine="calamine")
        assert list(periods["net_cost_eur"]) == pytest.approx(market.COSTS_EUR)
    assert "Two-zones" in asked()["Content-Disposition"] and content


def test_a_kept_report_gives_way_to_a_new_name_and_goes_after_a_day(signed_in, run, work):
    address = f"/runs/{run.pk}/exports/report/"
    signed_in.get(address)
    work()
    services.rename(run, label="Final")
    Detail.objects.update(created_at=timezone.now() - timedelta(hours=25))
    assert signed_in.get(address).status_code == 202
    work()
    assert "Two zones: Final" in text_of(signed_in.get(address))
    assert (Detail.objects.count(), Run.objects.count()) == (1, 1)


def test_a_file_that_cannot_be_built_says_so(signed_in, run, work, monkeypatch):
    monkeypatch.setattr(downloads.RequestedFile, "build", lambda *_: 1 / 0)
    signed_in.get(f"/runs/{run.pk}/results.xlsx")
    work()
    refused = signed_in.get(f"/runs/{run.pk}/results.xlsx")
    assert refused.status_code == 409 and "could not be built" in text_of(refused)
