import numpy as np
import pandas as pd
import pytest

from tests.support import shared, tables
from tests.workers.microgrid.sites import at, calls, profile
from workers.microgrid.plan_model import call_starts
from workers.microgrid.site import site_of
from workers.microgrid.study import CONTROL, PLAN
from workers.tables.case import read_case
from workers.tables.problems import InputError


def joined(given, study=PLAN, **options):
    return site_of(study.prepare(options, given), whole_days=study is PLAN)


def refusal(given, study=PLAN, **options):
    with pytest.raises(InputError) as error:
        study.prepare(options, given)
    return str(error.value)


def test_hourly_meter_data_meets_quarter_hourly_prices():
    hourly = profile(24, freq="h", load_kw=np.arange(24.0), price=np.nan)
    site = joined(tables(profile=hourly, day_ahead=profile(96, price=np.arange(96.0))[["time", "price"]]))
    assert site.forecast_kw.tolist() == np.repeat(np.arange(24), 4).tolist()
    assert site.price_eur_per_kwh == pytest.approx(np.arange(96) / 1000)


def test_the_profiles_own_price_goes_before_the_day_ahead_table():
    own = profile(96, price=[10.0] * 48 + [np.nan] * 48)
    site = joined(tables(profile=own, day_ahead=profile(24, freq="h", price=99.0)[["time", "price"]]))
    assert site.price_eur_per_kwh.tolist() == [0.01] * 48 + [0.099] * 48


def test_a_blank_price_is_the_day_ahead_tables_before_it_is_the_hours():
    own = profile(96, price=[10.0, np.nan, np.nan, np.nan] * 24)
    assert set(joined(tables(profile=own)).price_eur_per_kwh) == {0.01}
    site = joined(tables(profile=own, day_ahead=profile(96, price=99.0)[["time", "price"]]))
    assert site.price_eur_per_kwh.tolist() == [0.01, 0.099, 0.099, 0.099] * 24


@pytest.mark.parametrize("zone", ["Asia/Kolkata", "Australia/Adelaide", "Asia/Kathmandu", "-03:30", "europe/oslo"])
@pytest.mark.parametrize(("start", "minutes"), [(at(0), 60), (at(0), 30), (at(2), 60)])
def test_each_row_lasts_until_the_next_wherever_the_sites_hours_begin(zone, start, minutes):
    rows = profile(72 * 60 // minutes, start, f"{minutes}min")
    site = joined(tables(profile=rows.assign(load_kw=rows.index * 1.0, price=rows.index * 1000.0)), timezone=zone)
    row = ((site.times - start) // pd.Timedelta(minutes=minutes)).tolist()
    assert site.forecast_kw.tolist() == site.price_eur_per_kwh.tolist() == row
    assert site.times.tz_convert(site.timezone)[site.day_starts[:-1]].strftime("%H:%M").tolist() == ["00:00"] * 2


def test_a_missing_hour_in_a_half_hour_time_zone_is_the_only_gap():
    message = refusal(tables(profile=profile(72, freq="h").drop(30)), timezone="Asia/Kolkata")
    assert message.count("no row") == 1
    assert "from 2026-05-05 11:30 IST to 2026-05-05 12:30 IST" in message


def test_rows_may_come_in_any_order_and_change_step_between_days():
    rows = pd.concat([profile(24, freq="h", load_kw=1.0), profile(96, at(96), load_kw=2.0)]).sample(
        frac=1, random_state=0
    )
    assert joined(tables(profile=rows)).forecast_kw.tolist() == [1] * 96 + [2] * 96


def test_three_missing_quarter_hours_are_a_gap_and_not_an_hourly_row():
    message = refusal(tables(profile=profile(96).drop([41, 42, 43])))
    assert "no row from 2026-05-04 10:15 UTC to 2026-05-04 11:00 UTC" in message


def test_a_gap_in_prices_is_named_even_with_a_fixed_price():
    rows = profile(96, price=[50.0] * 90 + [np.nan] * 6)
    assert "no day-ahead price from 2026-05-04 22:30 UTC to" in refusal(tables(profile=rows), fixed_price=80)


def test_a_meter_file_alone_needs_one_price():
    given = tables(profile=profile(96, price=np.nan))
    assert "fixed_price" in refusal(given)
    assert set(joined(given, fixed_price=80).price_eur_per_kwh) == {0.08}


def test_a_gap_outside_the_chosen_days_does_no_harm():
    site = joined(tables(profile=profile(288).drop(5)), first_day="2026-05-05", days=1)
    assert site.day_names == ["2026-05-05"]


def test_of_a_long_profile_a_week_is_studied_and_the_user_is_told():
    site = joined(tables(profile=profile(24 * 365, freq="h")))
    assert len(site) == 672
    assert "2027-05-03" in site.warnings[0]


def test_a_plan_keeps_to_whole_days_and_a_rollout_pays_reserve_for_the_share_it_covers():
    given = tables(profile=profile(48 + 96 + 24, at(48)))
    assert joined(given, timezone="UTC").day_names == ["2026-05-05"]
    assert "2026-05-04 and 2026-05-06" in joined(given, timezone="UTC").warnings[0]
    assert joined(given, CONTROL, timezone="UTC").day_shares.tolist() == [0.5, 1, 0.25]


@pytest.mark.parametrize("start", ["2026-05-03T22:00Z", "2026-01-03T23:00Z", "2026-05-03T21:00Z", "2026-05-04T05:00Z"])
def test_without_a_time_zone_days_start_where_the_profile_does(start):
    assert joined(tables(profile=profile(192, pd.Timestamp(start)))).day_starts.tolist() == [0, 96, 192]


@pytest.mark.parametrize(("eve", "steps", "scenarios"), [("2026-03-28", 92, 96), ("2026-10-24", 100, 100)])
def test_around_a_clock_change_a_call_can_start_in_every_interval(eve, steps, scenarios):
    hourly = profile(48 + steps // 4, pd.Timestamp(eve, tz="Europe/Zagreb"), "h")
    site = joined(tables(profile=hourly), timezone="Europe/Zagreb")
    starts = call_starts(site)
    assert np.diff(site.day_starts).tolist() == [96, steps, 96]
    assert len(starts) == scenarios
    assert set().union(*starts.values()) == set(range(len(site)))
    assert set(site.times[starts["13:00"]].hour) == {13}


@pytest.mark.parametrize(
    ("name", "day", "steps"),
    [("new_gui_FI_2025-03-30_dst.csv", "2025-03-30", 92), ("old_gui_FR_2022-10-30_dst.csv", "2022-10-30", 100)],
)
def test_entso_e_exports_price_a_clock_change_day(name, day, steps):
    prices = read_case(shared(f"data/prices/{name}")).tables
    meter = tables(profile=profile(steps, pd.Timestamp(day, tz="Europe/Paris"), price=np.nan))
    assert 1000 * joined(meter | prices).price_eur_per_kwh == pytest.approx(prices["day_ahead"]["price"])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"timezone": "Mars/Olympus"}, "not a time zone"),
        ({"timezone": "Europe"}, "not a time zone"),
        ({"first_day": "4 May"}, "not a date"),
        ({"first_day": "2026-06-01"}, "runs from 2026-05-04 to 2026-05-04"),
        ({"days": 2}, "only 1 of 2 days"),
        ({"activation_minutes": 50}, "whole number of quarter-hours"),
        ({"declaration_time": "5 pm"}, "Write it as 17:00"),
        ({"initial_soe_kwh": 33}, "more than the battery's 32 kWh"),
    ],
)
def test_a_bad_option_is_named(options, words):
    message = refusal(tables(profile=profile(96)), CONTROL, **options)
    assert words in message
    assert f"column {next(iter(options))}" in message


def test_rows_off_the_quarter_hour_and_overlapping_calls_are_named():
    assert "row 3, column time: 00:05:00" in refusal(tables(profile=profile(3, freq="5min")))
    given = tables(profile=profile(96), calls=calls((4, 5, 120), (8, 5, 15)))
    assert "calls, row 3, column time: This call starts before" in refusal(given, CONTROL)


@pytest.mark.parametrize("minutes", [5, 10, 20])
def test_a_meters_other_steps_are_averaged_to_quarter_hours(minutes):
    load_kw = np.random.default_rng(0).uniform(0, 9, 1440 // minutes)
    rows = profile(len(load_kw), freq=f"{minutes}min", load_kw=load_kw)
    by_minute = load_kw.repeat(minutes)
    assert joined(tables(profile=rows)).forecast_kw == pytest.approx(by_minute.reshape(96, 15).mean(axis=1))
    assert "no row from 2026-05-04 01:00 UTC" in refusal(tables(profile=rows.drop(60 // minutes)))


def test_filled_steps_are_told_of():
    rows = profile(96).assign(filled=np.arange(96) < 3)
    assert "no value for 3 quarter-hours" in joined(tables(profile=rows)).warnings[0]


def test_the_first_day_may_be_spelt_any_way_that_leaves_no_doubt():
    given = tables(profile=profile(192))
    assert joined(given, first_day="5.5.2026").day_names == ["2026-05-05"]
    assert "day or the month first" in refusal(given, first_day="04/05/2026")
