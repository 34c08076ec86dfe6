"""Meter exports: the published ones, synthetic ones in other operators' layouts, and random ones."""

import os

import numpy as np
import pandas as pd
import pytest

from tests.support import shared
from tests.workers.tables.files import places, read, refused, report, workbook
from tests.workers.tables.meter_layouts import LAYOUTS, LOAD, QUARTER, TIMES, no_header
from tests.workers.tables.meters import (
    accepted,
    assert_series,
    clock,
    lines,
    load_kw,
    net_kw,
    random_export,
    starts,
)

ROUNDS = int(os.environ.get("METER_ROUNDS", "60"))
DOUBTS = {"unit": "unit", "start or end of interval": "stamp"}


def test_every_published_export_gives_its_totals_and_asks_only_about_its_doubts():
    expected = pd.read_csv(shared("data/meters/expected.csv")).fillna("")
    assert len(expected) == 24
    for row in expected.itertuples():
        case, asked = accepted({row.file: shared(f"data/meters/{row.file}").read_bytes()})
        net = net_kw(case)
        assert set(asked) == {DOUBTS[doubt] for doubt in filter(None, row.ambiguous.split("; "))}, row.file
        assert list(net.index) == list(
            pd.date_range(row.first_start_utc, periods=row.intervals, freq=f"{row.minutes}min")
        )
        assert net.sum() * row.minutes / 60 == pytest.approx(row.net_kwh, abs=1e-3), row.file
        assert (net.max(), net.idxmax()) == (pytest.approx(row.peak_kw, abs=1e-3), pd.Timestamp(row.peak_start_utc))
        assert (case.previews[0].net_kwh, case.previews[0].peak_kw) == pytest.approx(
            (row.net_kwh, row.peak_kw), abs=1e-3
        )


@pytest.mark.parametrize("seed", range(ROUNDS))
def test_a_known_series_in_a_random_layout_is_read_right_or_asked_about(seed):
    export = random_export(seed)
    files, traits = {"export.csv": export.text}, export.traits
    case, asked = accepted(files)
    # Only the user knows these. All other suggestions must be right.
    truths = {"timezone": traits["zone"]} | ({"unit": traits["unit"]} if traits["unit"] in ("W", "kW") else {})
    if known := {key: truths[key] for key in asked if key in truths}:
        case, _ = accepted(files, known)
    assert_series(net_kw(case), export.net_kw)


@pytest.mark.parametrize("name", LAYOUTS)
def test_other_operators_layouts_are_known_by_their_content(name):
    (text, expected), doubts = LAYOUTS[name]
    case, asked = accepted({"export.csv": text})
    assert_series(net_kw(case), expected)
    assert asked == doubts


def test_a_workbooks_typed_dates_and_times_are_read_and_its_other_sheets_are_not():
    walls = (TIMES + QUARTER).tz_localize(None).to_pydatetime()
    rows = [[wall.date(), wall.time(), value] for wall, value in zip(walls, LOAD, strict=True)]
    days = [["Day", "kWh"], *([f"{day}.01.2025", 40.5] for day in (13, 14, 15))]
    book = workbook(About=[["Customer", "A. Baker"]], Days=days, Values=[["Date", "End", "Demand kW"], *rows])
    case = read({"download.xlsx": book})
    assert_series(net_kw(case), LOAD)
    assert "sheet Days: Ignored" in report(case)


def test_bare_numbers_are_asked_about_as_they_may_be_prices():
    text, expected = no_header()
    assert [each.suggested for each in refused({"export.csv": text}).questions] == ["profile"]
    assert_series(net_kw(accepted({"profile.csv": text})[0]), expected)


def test_rows_that_are_missing_by_chance_do_not_lengthen_their_neighbours():
    load = LOAD.drop(TIMES[[41, 42, 43, 45, 46, 47]])
    assert_series(net_kw(read({"export.csv": lines("Von;kWh", clock(load.index), load / 4)})), load)


def test_times_that_do_not_show_whole_days_are_asked_about():
    text = lines("Zeit;Verbrauch (kWh)", clock(TIMES[40:]), LOAD[40:] / 4)
    error = refused({"profile.csv": text}, timezone="Europe/Berlin")
    assert [(each.key, each.suggested) for each in error.questions if each.default is None] == [("stamp", "start")]
    assert "Answer stamp with one of: start or end" in str(error)


@pytest.mark.parametrize("header", ["time,load_kw", "Timestamp,Load (kW)"])
def test_the_profiles_own_names_do_not_hide_that_times_end_their_intervals(header):
    case, asked = accepted({"profile.csv": lines(header, clock(TIMES + QUARTER), LOAD, delimiter=",")})
    assert asked == ["stamp"]
    assert_series(net_kw(case), LOAD)


def test_a_header_that_the_times_contradict_is_asked_about():
    assert accepted({"export.csv": lines("Ende;kWh", clock(TIMES), LOAD / 4)})[1] == ["stamp"]


def test_columns_mapped_to_the_profiles_names_keep_their_meaning():
    files = {"meter.csv": lines("Zeit;Wert;Other", clock(TIMES[4:]), LOAD[4:], LOAD[4:] * 2)}
    answers = {"table": "profile", "column.zeit": "time", "column.wert": "load_kw", "timezone": "Europe/Berlin"}
    case = read(files, answers)
    assert_series(net_kw(case), LOAD[4:])
    assert [(each.default, each.suggested) for each in case.questions if each.key == "unit"] == [("kW", "kWh")]


@pytest.mark.parametrize("first", [0, 100])
def test_a_column_that_is_mapped_to_a_power_is_one_even_if_it_only_rises(first):
    files = {"profile.csv": lines("Zeit;Wert", clock(TIMES), range(first, first + len(TIMES)))}
    case = read(files, {"column.zeit": "time", "column.wert": "load_kw"})
    assert net_kw(case).tolist() == list(range(first, first + len(TIMES)))


def test_a_title_that_names_solar_does_not_make_a_load_an_output():
    files = {"export.csv": "Kunde;Solar GmbH\n" + lines("Von;kWh", clock(TIMES), LOAD / 4)}
    case, asked = accepted(files)
    assert asked == ["column.kwh"]
    assert_series(net_kw(case), LOAD)


def test_a_total_in_a_title_is_not_taken_for_the_unit():
    text = "Connection;11 kW\n" + lines("From;Value", clock(TIMES), LOAD / 4)
    case, asked = accepted({"export.csv": text})
    assert asked == ["unit"]
    assert_series(net_kw(case), LOAD)


def test_two_meters_in_one_file_are_asked_about_and_may_be_added():
    text = lines(
        "Meter;From;Consumption (kWh)", np.repeat(["A", "B"], len(TIMES)), [*clock(TIMES)] * 2, [*LOAD / 4] * 2
    )
    case, asked = accepted({"export.csv": text})
    assert asked == ["column.a", "column.b"]
    assert_series(net_kw(case), LOAD)
    assert_series(net_kw(read({"export.csv": text}, dict.fromkeys(asked, "load"))), 2 * LOAD)


def readings(change=lambda values: values):
    times = TIMES.append(TIMES[-1:] + QUARTER)
    return {"export.csv": lines("Zeit;Zählerstand (kWh)", clock(times), change(np.cumsum([5000.0, *LOAD / 4])))}


@pytest.mark.parametrize("wrong", [np.nan, 0.0, 4000.0, 9000.0])
def test_a_missing_or_wild_reading_is_a_gap_whose_energy_is_known(wrong):
    files = readings(lambda values: np.where(np.arange(len(values)) == 10, wrong, values))
    assert_series(net_kw(accepted(files)[0]), LOAD.drop(TIMES[9:11]))
    case, _ = accepted(files, {"fill": "yes"})
    assert_series(net_kw(case), LOAD.mask(TIMES.isin(TIMES[9:11]), LOAD[9:11].mean()))
    assert np.flatnonzero(case.tables["profile"]["filled"]).tolist() == [9, 10]


def test_a_flat_load_beside_its_running_total_is_no_register_that_stands_still():
    text = lines("Von;Verbrauch (kWh);Zählerstand (kWh)", clock(TIMES), "2,5", 5000 + 2.5 * np.arange(len(TIMES)))
    assert set(net_kw(read({"export.csv": text}))) == {10}


def test_an_exchanged_meter_leaves_one_interval_unknown():
    case, _ = accepted(readings(lambda values: np.where(np.arange(len(values)) < 100, values, values - 5000)))
    assert_series(net_kw(case), LOAD.drop(TIMES[99]))
    assert "row 102, column Zählerstand (kWh): The total falls here" in report(case)


@pytest.mark.parametrize(
    ("old", "new", "column"),
    [("13.01.2025 02:15", "13.13.2025 02:15", "Von"), ("13.01.2025 02:15", "", "Von"), ("02:15;", "02:15;x", "kWh")],
)
def test_a_cell_that_cannot_be_read_is_named(old, new, column):
    text = lines("Von;kWh;Remark", clock(TIMES), LOAD / 4, "-").replace(old, new, 1)
    assert places(refused({"export.csv": text})) == [("export.csv", 11, column)]


@pytest.mark.parametrize("between", ["", " ", ";"])
def test_an_empty_row_after_the_first_loses_nothing(between):
    header, first, rest = lines("Von;Bezug k Wh", clock(TIMES), LOAD / 4).split("\n", 2)
    assert_series(net_kw(read({"export.csv": "\n".join([header, first, between, rest])})), LOAD)


def test_empty_rows_at_the_ends_are_counted():
    case = read({"export.csv": lines("Von;kWh", clock(TIMES), LOAD.where(TIMES.day == 13) / 4)})
    assert "row 98, column kWh: Left out, before the first value or after the last: 96 empty rows" in report(case)


def test_a_last_row_with_a_mistyped_date_is_no_remark():
    text = lines("Von;kWh", [*clock(TIMES)[:-1], "14.01.20255 23:45"], LOAD / 4)
    assert ("export.csv", 193, "Von") in places(refused({"export.csv": text}))


@pytest.mark.parametrize("form", ["%d.%m.%Y", "%d.%m.%Y %H:%M"])
def test_daily_values_are_refused_as_too_coarse(form):
    days = starts(days=20, minutes=1440)
    assert "for each hour or less" in str(refused({"export.csv": lines("Tag;kWh", clock(days, form), load_kw(days))}))


def test_days_before_the_quarter_hours_are_not_taken_for_hours():
    times = starts("2025-01-01", 12, 1440).append(TIMES)
    error = refused({"export.csv": lines("Von;kWh", clock(times), load_kw(times))})
    assert "row 2, column Von: The row of '01.01.2025 00:00' covers more than an hour" in str(error)


def test_shuffled_rows_do_not_settle_the_repeated_hour():
    load = load_kw(starts("2025-10-25", 3)).sample(frac=1, random_state=0)
    assert accepted({"export.csv": lines("Von;kWh", clock(load.index), load / 4)})[1] == ["repeated_hour"]
