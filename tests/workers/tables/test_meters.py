"""Meter exports: the published ones, synthetic ones in other operators' layouts, and random ones."""

import os

import numpy as np
import pandas as pd
import pytest

from tests.support import shared
from tests.workers.tables.files import places, read, refused, report, workbook
from tests.workers.tables.meters import (
    accepted,
    assert_series,
    clock,
    lines,
    load_kw,
    net_kw,
    random_export,
    starts,
    sun_kw,
)

ROUNDS = int(os.environ.get("METER_ROUNDS", "60"))
QUARTER = pd.Timedelta(minutes=15)
HOUR = pd.Timedelta(hours=1)
TIMES = starts()
LOAD = load_kw(TIMES)
NET = LOAD - sun_kw(TIMES)
DRAWN, FED = NET.clip(lower=0), (-NET).clip(lower=0)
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


def hourly(day="2025-01-13", days=2, zone="Europe/Berlin"):
    return load_kw(starts(day, days, 60, zone))


def numbers_in_day(times):
    return pd.Series(times.date).groupby(times.date).cumcount() + 1


def numbered_hours(day):
    load = hourly(day, 3)
    header = "CUPS;Fecha;Hora;Consumo_kWh;Metodo_obtencion"
    return lines(header, "ES0021", clock(load.index, "%d/%m/%Y"), numbers_in_day(load.index), load, "R"), load


def hours_across(day):
    load = hourly(day, 3)
    rows = [
        [f"{date:%d.%m.%Y}", *(f"{value:.3f}" for value in values)] for date, values in load.groupby(load.index.date)
    ]
    header = ["Data", *(f"H{hour}" for hour in range(1, 26))]
    return "Zużycie [kWh]\n" + "".join(";".join(row + [""] * (26 - len(row))) + "\n" for row in [header, *rows]), load


def half_hourly_watts():
    load = load_kw(starts(minutes=30))
    title = "Identifiant PRM;Type de donnees;Date de debut;Date de fin;Grandeur physique;Grandeur metier;Unite\n"
    title += "12345678901234;Courbe de charge;13/01/2025;15/01/2025;Energie active;Consommation;W\n"
    ends = [(time + 2 * QUARTER).isoformat() for time in load.index]
    return title + lines("Horodate;Valeur", ends, (load * 1000).round().astype(int)), load


def registers_one_after_the_other():
    times = starts(minutes=30, zone="Europe/Dublin")
    net = load_kw(times) - sun_kw(times)
    values = [*net.clip(lower=0)[::-1], *(-net).clip(lower=0)[::-1]]
    kinds = np.repeat(["Active Import Interval (kW)", "Active Export Interval (kW)"], len(times))
    ends = [*clock(times + 2 * QUARTER, "%d-%m-%Y %H:%M")[::-1]] * 2
    header = "MPRN,Meter Serial Number,Read Value,Read Type,Read Date and End Time"
    return lines(header, "10000000001", "000000000012", values, kinds, ends, delimiter=","), net


def cost_beside():
    load = load_kw(starts("2025-06-13", minutes=30, zone="Europe/London"))
    edges = [[f" {(time + later).isoformat()}" for time in load.index] for later in (0 * HOUR, 2 * QUARTER)]
    header = "Consumption (kWh), Estimated Cost Inc. Tax (p), Start, End"
    return lines(header, load / 2, load * 12, *edges, delimiter=","), load


def last_minutes():
    title = 'Name,A. Baker\nAddress,"1 Solar Street"\nAccount Number,1234\n\n'
    header = "TYPE,DATE,START TIME,END TIME,USAGE,UNITS,COST,NOTES"
    clocks = [clock(TIMES + later, "%H:%M") for later in (0 * HOUR, pd.Timedelta(minutes=14))]
    costs = [f"${value:.2f}" for value in LOAD]
    columns = "Electric usage", clock(TIMES, "%Y-%m-%d"), *clocks, LOAD / 4, "kWh", costs, ""
    return title + lines(header, *columns, delimiter=","), LOAD


def in_utc():
    load = load_kw(starts(zone="Europe/Helsinki"))
    header = "Mittauspisteen tunnus;Tuotteen tyyppi;Resoluutio;Yksikkötyyppi;Lukeman tyyppi;Alkuaika;Määrä;Laatu"
    stamps = clock(load.index.tz_convert("UTC"), "%Y-%m-%dT%H:%M:%SZ")
    return lines(header, "643000000000000001", "8716867000030", "PT15M", "kWh", "BN01", stamps, load / 4, "OK"), load


def blocks_side_by_side():
    ends = clock(TIMES + QUARTER, "%d.%m.%Y %H:%M:%S").str.replace(
        r"^1(\d)(.*) 00:00", lambda m: f"1{int(m[1]) - 1}{m[2]} 24:00", regex=True
    )
    return lines("Datum;+A/84 [kW];Status;Datum;-A/84 [kW];Status", ends, DRAWN, "OK", ends, FED, "OK"), NET


def phases():
    columns = [LOAD * share * 250 for share in (0.5, 0.25, 0.25)]
    seconds = TIMES.as_unit("s").astype("int64")
    return lines("timestamp,L1 energy (Wh),L2 energy (Wh),L3 energy (Wh)", seconds, *columns, delimiter=","), LOAD


def total_beside_tariffs():
    day = TIMES.hour > 6
    header = "Von;Bezug HT (kWh);Bezug NT (kWh);Bezug (kWh);Blindenergie (kvarh);Max. Leistung (kW)"
    return lines(header, clock(TIMES), LOAD / 4 * day, LOAD / 4 * ~day, LOAD / 4, LOAD / 9, LOAD * 2), LOAD


def units_under_the_header():
    text = lines("Zeit;Netzbezug;Einspeisung\n;W;W", clock(TIMES), DRAWN * 1000, FED * -1000)
    return text + "Summe;1;2\nErstellt am 16. Januar;;\n", NET


def daily_yield():
    sun = sun_kw(TIMES)
    counted = (sun / 4).groupby(TIMES.date).cumsum().shift(fill_value=0.0).where(TIMES.hour > 0, 0.0)
    return lines("Time;Yield today (kWh)", clock(TIMES), counted), -sun[:-1]


def date_once_a_day():
    dates = np.where((TIMES.hour == 0) & (TIMES.minute == 0), clock(TIMES, "%d.%m.%Y"), "")
    ranges = clock(TIMES, "%H:%M") + "-" + clock(TIMES + QUARTER, "%H:%M")
    return lines("Datum;Periode;Verbruik", dates, ranges, [f"{value / 4:.3f} kWh" for value in LOAD]), LOAD


def no_header():
    return lines("", clock(TIMES, "%Y%m%d%H%M"), LOAD / 4).lstrip(), LOAD


def unknown_words():
    return lines("Koha;Marrje (kWh);Dhënie (kWh)", clock(TIMES), DRAWN / 4, FED / 4), NET


def changing_step():
    first, second = hourly(days=1), load_kw(starts("2025-01-14", 1))
    text = lines("Fra;Forbrug (kWh)", clock(first.index.append(second.index)), [*first, *second / 4])
    return text, pd.concat([first.repeat(4).set_axis(starts(days=1)), second])


def winter_time_all_year():
    load = load_kw(starts("2025-03-29", 3, zone="+01:00"))
    return lines("Beginn;Verbrauch (kWh)", clock(load.index), load / 4), load


def zone_in_a_title():
    load = load_kw(starts(zone="America/Denver"))
    rows = lines("Start;Usage (kWh)", clock(load.index, "%m/%d/%Y %I:%M %p"), load / 4)
    return "Time zone;America/Denver\n" + rows, load


def ends_by_the_old_clock(day):
    load = load_kw(starts(day, 3))
    ends = clock(load.index.tz_localize(None) + QUARTER)
    return lines("Ende;Verbrauch (kWh)", ends, load / 4), load


def zeros_in_the_skipped_hour():
    load = load_kw(starts("2025-03-29", 3))
    grid = load.tz_localize(None).reindex(starts("2025-03-29", 3, zone=None), fill_value=0.0) / 4
    header = ";".join(["Giorno", *clock(grid.index[:96], "%H:%M") + "-" + clock(grid.index[1:97], "%H:%M")])
    return lines(header, ["29/03/2025", "30/03/2025", "31/03/2025"], *grid.to_numpy().reshape(3, 96).T), load


def closing_midnight():
    return lines("Datum;Uhrzeit;kWh", clock(TIMES, "%d.%m.%Y"), clock(TIMES + QUARTER, "%H:%M"), LOAD / 4), LOAD


def a_days_registers_in_turn():
    rows = np.stack([side.resample("h").mean().to_numpy().reshape(2, 24) for side in (DRAWN, FED)], 1).reshape(4, 24)
    header = ";".join(["Data", "Kierunek (kWh)", *(f"H{hour:02}" for hour in range(1, 25))])
    return lines(header, np.repeat(["20250113", "20250114"], 2), ["Pobrana", "Oddana"] * 2, *rows.T), NET.resample(
        "h"
    ).mean()


def date_in_parts():
    parts = TIMES.year, TIMES.month, TIMES.day, TIMES.hour, TIMES.minute
    return lines("Year;Month;Day;Hour;Minute;Consumption (kWh)", *parts, LOAD / 4), LOAD


def days_across():
    days = (LOAD / 4).to_numpy().reshape(2, 96)
    return lines("kWh;13.01.2025;14.01.2025", clock(TIMES[:96], "%H:%M"), *days), LOAD


def blank_for_zero():
    tariff = np.where((TIMES.hour >= 7) & (TIMES.hour < 16), "Dag", "Nacht")
    registers = [f"{side} {name}" for name in tariff for side in ("Afname", "Injectie")]
    volumes = np.column_stack([DRAWN.where(DRAWN > 0), FED.where(FED > 0)]).ravel() / 4
    return lines("Van;Register;Volume;Eenheid", clock(TIMES.repeat(2)), registers, volumes, "kWh"), NET


def statuses_and_a_currency():
    statuses = np.where(np.arange(len(TIMES)) % 50, "Actual", "Estimated usage")
    return lines(
        "Start;Current consumption (kWh);Status;Cost;Currency", clock(TIMES), LOAD / 4, statuses, LOAD, "EUR"
    ), LOAD


def lettered_phases():
    header = "Start;Active energy kWh (A);Active energy kWh (B);Active energy kWh (C)"
    return lines(header, clock(TIMES), LOAD / 2, LOAD / 4, LOAD / 4), 4 * LOAD


def spelt(form):
    return lines("Kezdet;Fogyasztás (kWh)", clock(TIMES, form), LOAD / 4), LOAD


def either_register_in_a_row():
    kinds = np.where(NET > 0, "pobór", "oddanie")
    return lines("Data od;Wartość kWh;Rodzaj", clock(TIMES), NET.abs() / 4, kinds), NET


LAYOUTS = {
    "hours 1 to 23": (numbered_hours("2025-03-29"), []),
    "hours 1 to 25": (numbered_hours("2025-10-25"), []),
    "23 hours across": (hours_across("2025-03-29"), []),
    "25 hours across": (hours_across("2025-10-25"), []),
    "watts named above the header": (half_hourly_watts(), ["stamp"]),
    "registers one after the other": (registers_one_after_the_other(), []),
    "a cost beside": (cost_beside(), []),
    "00:00 to 00:14": (last_minutes(), []),
    "UTC and codes": (in_utc(), []),
    "blocks side by side": (blocks_side_by_side(), ["stamp"]),
    "phases in Unix time": (phases(), []),
    "a total beside its tariffs": (total_beside_tariffs(), []),
    "units under the header": (units_under_the_header(), []),
    "a daily yield": (daily_yield(), ["values"]),
    "the date once a day": (date_once_a_day(), []),
    "unknown words": (unknown_words(), ["column.dhënie_kwh"]),
    "hours, then quarter-hours": (changing_step(), []),
    "winter time all year": (winter_time_all_year(), ["timezone"]),
    "a zone in a title": (zone_in_a_title(), []),
    "02:00 ends an interval in spring": (ends_by_the_old_clock("2025-03-29"), []),
    "03:00 ends two in autumn": (ends_by_the_old_clock("2025-10-25"), []),
    "zeros in the skipped hour": (zeros_in_the_skipped_hour(), ["unit"]),
    "00:00 closes its own date": (closing_midnight(), ["stamp"]),
    "year, month, day, hour and minute": (date_in_parts(), []),
    "a day's registers in turn": (a_days_registers_in_turn(), ["unit"]),
    "days across": (days_across(), []),
    "blank for zero": (blank_for_zero(), []),
    "statuses and a currency": (statuses_and_a_currency(), []),
    "phases A, B and C": (lettered_phases(), [f"column.active_energy_kwh_{phase}" for phase in "abc"]),
    "offtake below zero": ((lines("Von;Bezug (kWh)", clock(TIMES), LOAD / -4), LOAD), ["negative"]),
    "dots after the date": (spelt("%Y.%m.%d. %H:%M"), []),
    "dots in the time": (spelt("%d.%m.%Y %H.%M"), []),
    "a weekday": (spelt("Mo, %d.%m.%Y %H:%M"), []),
    "either register in a row": (either_register_in_a_row(), []),
}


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
