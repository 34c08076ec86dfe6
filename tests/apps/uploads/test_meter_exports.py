"""A raw meter export by every way in, and tables with accents on their way out."""

import pandas as pd
import pytest
from django.urls import reverse

import balancing_web as bw
from apps.accounts.models import Workspace
from apps.datasets import services as datasets
from apps.scenarios.models import Scenario
from apps.uploads.importing import Import
from balancing_web import solve_command
from tests.apps.setting_up import text_of
from tests.apps.uploads.test_pages import answer, send  # noqa: F401
from tests.workers.tables.files import unzipped
from tests.workers.tables.meters import assert_series, clock, lines, load_kw, starts
from workers.tables import InputError

LOAD = load_kw(starts())
EXPORT = lines("Zeit;AT0042", clock(LOAD.index + pd.Timedelta(minutes=15)), LOAD / 4)
SUGGESTED = {"stamp": "end", "unit": "kWh"}


def stored_load():
    return datasets.load(Scenario.objects.latest("pk").site)["profile"].set_index("time")["load_kw"]


def test_the_page_shows_the_suggested_reading_and_stores_it_at_one_press(send, answer):  # noqa: F811
    page = send(export_csv=EXPORT)
    assert f"draws {LOAD.sum() / 4:.1f}" in text_of(page) and "The first week, as it was read" in text_of(page)
    assert "leave 2 questions open" in text_of(page) and not Scenario.objects.exists()
    assert "are stored" in text_of(answer(page))
    assert_series(stored_load(), LOAD)


def test_another_answer_is_drawn_before_it_is_stored_and_is_then_remembered(send, answer):  # noqa: F811
    page = answer(send(export_csv=EXPORT), unit="kW")
    assert f"draws {LOAD.sum() / 16:.1f}" in text_of(page) and not Scenario.objects.exists()
    assert not Workspace.objects.get().remembered_answers
    answer(page)
    again = send(next_csv=EXPORT.replace("01.2025", "02.2025"))
    assert "as for an earlier file" in text_of(again) and "The files can be read" in text_of(again)
    answer(again)
    assert stored_load().tolist() == pytest.approx((LOAD / 4).tolist())
    with pytest.raises(InputError, match="Answer unit"):
        Import(Workspace.objects.create(name="Other")).check({"export.csv": EXPORT.encode()})


def test_the_library_and_the_command_ask_the_same(tmp_path):
    (tmp_path / "study.toml").write_text('kind = "reserve_plan"\nfixed_price = 80\n')
    (tmp_path / "export.csv").write_text(EXPORT.replace("Zeit;", "Zeit;Verbrauch "))
    with pytest.raises(InputError) as raised:
        bw.read_case(tmp_path)
    assert {question.key: question.suggested for question in raised.value.questions} == SUGGESTED
    case = bw.read_case(tmp_path, SUGGESTED)
    assert case.previews == raised.value.previews
    assert_series(case.tables["profile"].set_index("time")["load_kw"], LOAD)
    arguments = {"case": tmp_path, "out": tmp_path / "out", "set": [], "read": [], "verbosity": 0, "jobs": 1}
    with pytest.raises(solve_command.Failure, match="suggested answers are: --read stamp=end unit=kWh"):
        solve_command.run(arguments, print)


def test_the_browsers_tables_open_in_excel_with_their_accents(send, signed_in):  # noqa: F811
    send(zones_csv="zone\nŁódź\n")
    scenario = Scenario.objects.get()
    table = signed_in.get(reverse("rows-csv", args=["networks", scenario.network.pk, "zones"])).content
    zipped = unzipped(signed_in.get(reverse("scenario-download", args=[scenario.pk])).content)
    assert table == zipped["zones.csv"] and table.startswith("\ufeffzone".encode())
    assert zipped["study.toml"].isascii()
