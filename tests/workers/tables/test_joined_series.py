"""Several exports as one profile: joined by time, with their gaps, overlaps and remembered answers."""

import numpy as np
import pandas as pd
import pytest

from tests.workers.tables.files import CLEAN, as_bytes, read, refused, report, zipped
from tests.workers.tables.meters import accepted, assert_series, clock, lines, load_kw, net_kw, starts, sun_kw
from workers.tables import case_zip, read_case

TIMES = starts(days=3)
LOAD, SUN = load_kw(TIMES), sun_kw(TIMES)
NET = LOAD - SUN


def export(series, heading="Verbrauch (kWh)", per_hour=4):
    return lines(f"Von;{heading}", clock(series.index), series / per_hour)


def column(case, name):
    return case.tables["profile"].set_index("time")[name]


def test_files_of_one_header_are_joined_by_time_and_asked_about_once():
    files = {f"part{at}.csv": export(LOAD[part], "Wert") for at, part in enumerate([slice(96, None), slice(0, 100)])}
    case, asked = accepted(files)
    assert asked == ["part0.unit"]
    assert_series(net_kw(case), LOAD)
    assert "more than once for 2025-01-13T23:00Z to 2025-01-14T00:00Z: the values agree" in report(case)


@pytest.mark.parametrize(("answer", "factor"), [("first", 1), ("last", 2), ("sum", 3)])
def test_an_overlap_with_other_values_is_named_and_asked_about(answer, factor):
    files = {"a.csv": export(LOAD), "b.csv": export(2 * LOAD[96:100])}
    assert "different values of the load for 2025-01-13T23:00Z to 2025-01-14T00:00Z" in str(refused(files))
    assert_series(net_kw(read(files, {"overlap": answer})), LOAD.mask(TIMES.isin(TIMES[96:100]), factor * LOAD))


def test_two_steps_of_one_meter_are_not_added_and_two_meters_are():
    hours = LOAD.resample("h").mean()
    assert_series(net_kw(accepted({"a.csv": export(LOAD), "b.csv": export(hours, per_hour=1)})[0]), LOAD)
    assert_series(net_kw(accepted({"a.csv": export(LOAD), "b.csv": export(2 * LOAD)})[0]), 3 * LOAD)


def test_gaps_are_named_and_only_short_ones_are_filled_and_only_if_asked():
    short, long = TIMES[10:13], TIMES[100:120]
    files = {"export.csv": export(LOAD.drop(short).mask(lambda load: load.index.isin(long)))}
    case = read(files)
    assert_series(net_kw(case), LOAD.drop([*short, *long]))
    assert "2 gaps, 2025-01-13T01:30Z to 2025-01-13T02:15Z and 2025-01-14T00:00Z to 2025-01-14T05:00Z" in report(case)
    case = read(files, {"fill": "yes"})
    line = np.linspace(LOAD.iloc[9], LOAD.iloc[13], 5)[1:-1]
    assert_series(net_kw(case)[column(case, "filled")], pd.Series(line, short))
    assert len(net_kw(case)) == len(TIMES) - len(long)
    again = read({"case.zip": case_zip({}, case.tables)})
    assert column(again, "filled").sum() == 3 and not again.questions


def test_load_solar_and_price_come_in_three_files_at_three_steps():
    hours, fives = starts(days=3, minutes=60), starts(days=3, minutes=5)
    load, sun, price = load_kw(hours), sun_kw(fives), load_kw(hours, 1) * 30
    files = {
        "meter.csv": export(load, per_hour=1),
        "inverter.csv": lines("Time;PV power (W)", clock(fives[sun > 0]), sun[sun > 0] * 1000),
        "spot.csv": lines("Hour;Spot (EUR/MWh)", clock(hours), price),
    }
    case, _ = accepted(files)
    assert_series(column(case, "load_kw"), load.repeat(4).set_axis(TIMES))
    assert_series(column(case, "pv_kw"), sun.resample("15min").mean())
    assert_series(case.tables["day_ahead"].set_index("time")["price"], price.repeat(4).set_axis(TIMES))


@pytest.mark.parametrize("drawn", ["Verbrauch", "Bezug"])
def test_a_grid_meter_beside_an_inverter_does_not_count_the_sun_twice(drawn):
    files = {
        "in.csv": export(NET.clip(lower=0), f"{drawn} (kWh)"),
        "out.csv": export((-NET).clip(lower=0), "Einspeisung (kWh)"),
        "inverter.csv": export(SUN, "Erzeugung (kWh)"),
    }
    case = read(files)
    assert_series(column(case, "load_kw"), LOAD)
    assert_series(column(case, "pv_kw"), SUN)


def test_a_load_that_sinks_in_the_sun_is_asked_about():
    case, asked = accepted({"meter.csv": export(NET), "inverter.csv": export(SUN, "Erzeugung (kWh)")})
    assert asked == ["solar"]
    assert_series(net_kw(case), NET)


def test_a_grid_meters_production_is_its_feed_in():
    text = lines("Fra;KWH 15 Forbruk;KWH 15 Produksjon", clock(TIMES), NET.clip(lower=0) / 4, (-NET).clip(lower=0) / 4)
    case, asked = accepted({"export.csv": text})
    assert asked == ["solar"]
    assert_series(column(case, "load_kw"), NET)


def test_an_inverters_own_consumption_column_is_the_whole_load():
    header = "Von;Consumption (kWh);Production (kWh);Export (kWh);Self-consumption (kWh)"
    text = lines(header, clock(TIMES), LOAD / 4, SUN / 4, (-NET).clip(lower=0) / 4, np.minimum(LOAD, SUN) / 4)
    assert_series(column(accepted({"portal.csv": text})[0], "load_kw"), LOAD)


def test_two_files_that_differ_only_in_their_titles_are_offtake_and_feed_in():
    files = {
        f"{at}.csv": f"Energierichtung;{title}\n" + export(series.clip(lower=0), "kWh")
        for at, (title, series) in enumerate({"Verbrauch": NET, "Einspeisung": -NET}.items())
    }
    assert_series(net_kw(read(files)), NET)


def test_a_solar_file_that_lacks_days_or_all_of_them_is_not_taken_for_darkness():
    files = {"meter.csv": export(LOAD), "solar.csv": export(SUN[:96], "kWh")}
    assert "a load but no solar output for 2025-01-13T23:00Z to 2025-01-15T23:00Z" in str(refused(files))
    assert len(net_kw(read(files, {"no_solar": "gap"}))) == 96
    files["solar.csv"] = export(sun_kw(starts("2024-01-13")), "kWh")
    assert "The solar output runs from 2024-01-12T23:00Z" in str(refused(files))


def test_a_solar_file_alone_joins_the_stored_load():
    stored = read({"meter.csv": export(LOAD)}).tables
    assert_series(net_kw(accepted({"pv.csv": export(SUN, "kWh")}, known=stored)[0]), NET)


def test_an_answer_for_all_files_does_not_move_one_that_shows_otherwise():
    files = {
        "meter.csv": lines("Zeit;Wert", clock(TIMES + pd.Timedelta(minutes=15)), LOAD / 4),
        "solar.csv": lines("Zeit;PV (W)", clock(TIMES), SUN * 1000),
        "prices.csv": lines("HourUTC;PriceEUR", clock(TIMES.tz_convert("UTC")), (LOAD * 30).map("{:.2f}".format)),
    }
    case = read(files, {"stamp": "end", "unit": "kWh", "timezone": "Europe/Berlin"})
    assert_series(net_kw(case), NET)
    assert_series(case.tables["day_ahead"].set_index("time")["price"], LOAD * 30)
    assert "solar.csv: The file shows that stamp is start, not end" in report(case)


def test_answers_are_remembered_for_the_same_header_but_not_for_another():
    def month(total, meter="AT01"):
        return {"export.csv": export(LOAD, f"{meter} ab {total}.01.2025", per_hour=1)}

    memory = read(month(13), {"unit": "kW"}).learnt
    case = read(month(14), memory=memory)
    assert_series(net_kw(case), LOAD)
    assert "as for an earlier file" in report(case)
    assert read(month(14), {"unit": "kWh"}, memory=memory).learnt != memory
    assert "Answer unit" in str(refused(month(14, "AT02"), memory=memory))


@pytest.mark.parametrize("packed", [False, True])
def test_exports_in_a_cases_folder_give_the_tables_that_it_lacks(tmp_path, packed):
    def tables_of(files):
        folder = tmp_path / str(len(list(tmp_path.iterdir())))
        folder.mkdir()
        for name, content in ({"case.zip": zipped(files)} if packed else as_bytes(files)).items():
            (folder / name).write_bytes(content)
        return read_case(folder / "case.zip" if packed else folder).tables

    exports = {"meter.csv": export(LOAD), "spot.csv": export(LOAD, "Preis (EUR/MWh)", 1)}
    plan = {"study.toml": 'kind = "reserve_plan"'}
    assert set(tables_of(plan | exports)) == {"profile", "day_ahead"}
    own = {"profile.csv": "time,load_kw,price\n2025-01-13T00:00Z,1,2\n"}
    assert {name: len(frame) for name, frame in tables_of(plan | exports | own).items()} == {"profile": 1}
    assert set(tables_of({"study.toml": 'kind = "clearing"', "bids.csv": CLEAN} | exports)) == {"bids"}


def test_an_open_question_comes_with_a_preview_of_its_suggestion():
    (preview,) = refused({"export.csv": export(load_kw(starts(days=10)), "Wert")}).previews
    load = load_kw(starts(days=10))
    assert (preview.start, preview.end) == ("2025-01-13T00:00+01:00", "2025-01-23T00:00+01:00")
    assert (preview.net_kwh, preview.peak_kw) == pytest.approx((load.sum() / 4, load.max()))
    assert preview.values["load_kw"] == [*map(pytest.approx, load[: 7 * 96]), None]
