"""Rollouts on the reserve market's prices, in parts, and the sizing of a battery."""

import numpy as np
import pandas as pd
import pytest

from tests.support import tables
from tests.workers.microgrid.sites import at, calls, market, noisy_days, profile
from tests.workers.microgrid.test_contract import bill_of
from tests.workers.microgrid.test_plan import plan
from tests.workers.microgrid.test_rollout import TERMS, control
from tests.workers.microgrid.test_site import joined, refusal
from workers.microgrid import controlling
from workers.microgrid.promise import plan_for
from workers.microgrid.study import CONTROL, PLAN

BID = {"activation_eur_per_kwh": 0.2, "activation_minutes": 30, "peak_eur_per_kw": 0}


def spikes(steps, usual=50.0, **prices):
    """From names such as `at4`."""
    values = np.full(steps, usual)
    values[[int(name[2:]) for name in prices]] = list(prices.values())
    return values


@pytest.mark.parametrize("direction", ["up", "down"])
def test_a_flat_sites_bill_on_the_market_is_what_arithmetic_says(direction):
    """Four quarter-hours reach the bid, but none was activated in one. A lossless battery has energy to spare."""
    sign = 1 if direction == "up" else -1
    price = sign * spikes(32, at8=200, at9=500, at16=199, at20=900, at26=300)
    columns = {"price": price, "activated_mw": spikes(32, at20=0), "capacity_price": np.repeat(10.0 * np.arange(8), 4)}
    given = tables(
        profile=profile(32), reserve_market=market(32, **{f"{direction}_{n}": v for n, v in columns.items()})
    )
    options = BID | {"efficiency": 1, "battery_kwh": 100, "import_fee_eur_per_kwh": 0.04, "peak_eur_per_kw": 0.001}
    result = control(given, direction=direction, reserve_kw=8, **options | {"activation_eur_per_kwh": 0.2})[1]
    delivered_kwh = 3 * 8 / 4
    assert np.flatnonzero(result.tables["control"]["requested_kw"]).tolist() == [8, 9, 26]
    assert bill_of(result).to_dict() == pytest.approx(
        {
            "Day-ahead energy": 0.05 * (160 - sign * delivered_kwh),
            "Deviations from the declaration": 1.2 * 0.05 * delivered_kwh,
            "Grid fees": 0.04 * (160 - sign * delivered_kwh),
            "Peak power": 0.001 * (20 if direction == "up" else 28),
            "Battery wear": 0.05 * delivered_kwh,
            "Reserve income": -0.008 * 280,
            "Activation income": -0.002 * (200 + 500 + 300),
            "Shortfall charges": 0,
            "Change in stored energy": sign * 0.05 * delivered_kwh,
        },
        abs=1e-6,
    )
    assert (result.data["calls"], result.data["days_called_more_than_once"]) == (2, 1)
    assert result.data["cost_without_battery_eur"] == pytest.approx(160 * 0.09 + 0.02)


def test_what_is_missing_from_the_share_owed_is_charged_at_the_published_price():
    given = tables(profile=profile(12), reserve_market=market(12, up_price=spikes(12, at6=1000)))
    result = control(given, reserve_kw=20, **BID)[1]
    assert bill_of(result)[["Activation income", "Shortfall charges"]].tolist() == pytest.approx(
        [-9.6 / 4, (15 - 9.6) / 4]
    )
    assert "no up capacity price" in result.data["warnings"][0]


def test_after_a_whole_call_the_site_rests_and_earns_no_capacity_price():
    price = np.where((np.arange(24) == 2) | (np.arange(24) >= 6) & (np.arange(24) < 15), 300.0, 50)
    given = tables(profile=profile(24), reserve_market=market(24, up_price=price, up_capacity_price=100.0))
    result = control(given, reserve_kw=4, resting_minutes=60, **BID)[1]
    steps = result.tables["control"]
    assert np.flatnonzero(steps["requested_kw"]).tolist() == [2, 6, 7, 12, 13]
    assert np.flatnonzero(steps["offered_kw"] == 0).tolist() == [8, 9, 10, 11, 14, 15, 16, 17]
    assert bill_of(result)["Reserve income"] == pytest.approx(-0.004 * 100 * 16 / 4)


def test_given_calls_go_before_the_markets_and_hourly_capacity_prices_replace_the_reserve_price():
    published = market(4, freq="h", up_price=900.0, up_capacity_price=[10, 20, 30, 40])
    given = tables(profile=profile(16), reserve_market=published, calls=calls((4, 4, 15)))
    result = control(given, reserve_kw=4, **BID)[1]
    assert bill_of(result)[["Reserve income", "Activation income"]].tolist() == pytest.approx([-0.4, -0.2])
    assert "own calls are used" in result.data["warnings"][0]
    planned = plan(given, **BID | {"activation_eur_per_kwh": 1}).data
    assert planned["cost_without_reserve_eur"] - planned["any_time_cost_eur"] == pytest.approx(12.8 * 0.1, abs=1e-3)


def across_months(seed):
    """From noon on 29 April to the end of 2 May, with a call about once in six hours."""
    rng = np.random.default_rng(seed)
    rows = noisy_days(seed, days=4)[48:].reset_index(drop=True)
    rows["time"] -= pd.Timedelta(days=5)
    prices = {
        "up_price": rng.choice([50, 400], len(rows), p=[0.96, 0.04]),
        "up_capacity_price": rng.uniform(0, 30, len(rows)),
    }
    return rows, market(len(rows), rows["time"][0], **prices)


MONTHLY = BID | {"timezone": "UTC", "peak_period": "month", "peak_eur_per_kw": 8, "margin_kw": 0}


@pytest.fixture
def in_parts(monkeypatch):
    monkeypatch.setattr(controlling, "MOST_DAYS", 1)
    monkeypatch.setattr(controlling, "RUN_IN_DAYS", 1)


def test_later_prices_and_calls_never_change_an_earlier_step(in_parts):
    """The reserve comes from the plans. At 17:00 on 1 May, step 212, the prices of 2 May arrive."""
    rows, published = across_months(0)
    usual = control(tables(profile=rows, reserve_market=published), **MONTHLY)[1].tables["control"]
    rows.loc[240:, "price"] = 700
    rows.loc[212:, "actual_load_kw"] = 3
    published.loc[240:, "up_capacity_price"] = -5000
    published.loc[213:, "up_price"] = 5000
    changed = control(tables(profile=rows, reserve_market=published), **MONTHLY)[1].tables["control"]
    pd.testing.assert_frame_equal(usual[:212], changed[:212], check_exact=True)
    assert usual["offered_kw"].iloc[-1] > 0 == changed["offered_kw"].iloc[-1]
    assert usual["requested_kw"][:212].any() and not usual[212:].equals(changed[212:])


def test_months_in_parallel_cost_about_what_one_unbroken_rollout_does(in_parts):
    rows, published = across_months(1)
    given = tables(profile=rows, reserve_market=published)
    parts, whole = (control(given, reserve_kw=8, unbroken=flag, **MONTHLY)[1] for flag in (False, True))
    steps, [(joined_at, jump_kwh)] = parts.tables["control"], parts.tables["joins"].to_numpy()
    assert joined_at == pd.Timestamp("2026-05-01", tz="UTC") and whole.tables["joins"].empty
    ended_kwh = steps["soe_kwh"][143] + (0.95 * steps["charge_kw"][143] - steps["discharge_kw"][143] / 0.95) / 4
    assert jump_kwh == pytest.approx(steps["soe_kwh"][144] - ended_kwh)
    pd.testing.assert_frame_equal(steps[:144], whole.tables["control"][:144])
    assert parts.data["cost_eur"] == pytest.approx(whole.data["cost_eur"], rel=0.005)
    assert parts.tables["months"]["month"].tolist() == ["2026-04", "2026-05"]


@pytest.mark.parametrize(("day", "steps"), [("2026-03-29", 92), ("2026-10-25", 100)])
def test_a_clock_change_and_negative_prices_are_ordinary(day, steps):
    start = pd.Timestamp(day, tz="Europe/Copenhagen")
    published = market(steps // 4, start, "h", up_capacity_price=20.0, up_price=spikes(steps // 4, -30.0, at2=400))
    given = tables(profile=profile(steps, start, price=-20.0), reserve_market=published)
    result = control(given, reserve_kw=2, margin_kw=0, timezone="Europe/Copenhagen", **BID)[1]
    assert bill_of(result)["Reserve income"] == pytest.approx(-0.002 * 20 * steps / 4)
    assert result.data["requested_kwh"] == pytest.approx(2)


def test_a_rollout_takes_up_to_366_days_and_by_default_all_that_the_market_covers():
    long = tables(profile=profile(24 * 400, freq="h"))
    assert len(joined(long, CONTROL).day_names) == 7
    assert len(joined(long, CONTROL, days=366).day_names) == 366
    assert "most allowed, 366" in refusal(long, CONTROL, days=367)
    site = joined(long | tables(reserve_market=market(24 * 60, at(96 * 10), "h", up_capacity_price=5.0)), CONTROL)
    assert (site.day_names[0], len(site.day_names)) == ("2026-05-14", 60)
    assert "runs from 2026-05-14 to 2026-07-12" in site.warnings[0]
    assert [len(days) for days in controlling.part_days(site, {"unbroken": False})] == [18, 30, 12]


@pytest.mark.parametrize(
    ("published", "words"),
    [
        (
            market(24, at(960), "h", up_price=5.0),
            "runs from 2026-05-14 00:00 to 2026-05-15 00:00 UTC, and the profile from 2026-05-04 00:00",
        ),
        (
            market(24, freq="h", up_capacity_price=5.0).drop([3, 4]),
            "up_capacity_price: There is no capacity price from 2026-05-04 03:00 UTC to 2026-05-04 05:00 UTC",
        ),
        (
            market(96, up_price=spikes(96, at40=np.nan), up_activated_mw=3.0),
            "no activation price from 2026-05-04 10:00 UTC to 2026-05-04 10:15 UTC",
        ),
    ],
    ids=["no overlap", "missing hours", "blank price"],
)
def test_market_data_that_misses_the_profile_is_named_with_its_times(published, words):
    assert words in refusal(tables(profile=profile(96), reserve_market=published), CONTROL)


def test_a_price_may_be_blank_where_nothing_was_activated():
    published = market(96, up_price=spikes(96, np.nan, at40=300), up_activated_mw=spikes(96, 0.0, at40=7))
    site = joined(tables(profile=profile(96), reserve_market=published), CONTROL)
    assert np.flatnonzero(site.market.activated).tolist() == [40]


def test_capacity_prices_leave_no_reserve_price_to_sweep():
    given = tables(profile=profile(96), reserve_market=market(96, up_capacity_price=5.0))
    assert "none to sweep" in refusal(given, PLAN, sweep_reserve_eur_per_kw=[1])


@pytest.mark.parametrize("kind", ["plan", "rollout"])
def test_each_size_saves_pays_back_and_is_worth_what_arithmetic_says(kind):
    """At a flat price only reserve earns: 0.7 € a day for each kW of power over 0.75."""
    options = {"activation_minutes": 15, "peak_eur_per_kw": 0, "efficiency": 1, "sweep_battery_kw": [0, 3, 6]}
    options |= {"battery_eur_per_kwh": 100, "battery_eur_per_kw": 200, "lifetime_years": 2, "discount_rate": 0.1}
    given = tables(profile=profile(8))
    sizing = (plan(given, **options) if kind == "plan" else control(given, **options)[1]).tables["sizing"]
    yearly_eur, investment_eur = 365 * 0.7 * np.array([0, 4, 8]), 3200 + 200 * np.array([0, 3, 6])
    assert sizing["reserve_saving_eur"].tolist() == pytest.approx(yearly_eur, abs=0.05)
    assert sizing["yearly_saving_eur"].tolist() == pytest.approx(yearly_eur, abs=0.05)
    assert sizing["npv_eur"].tolist() == pytest.approx(yearly_eur / 1.1 + yearly_eur / 1.21 - investment_eur, abs=0.1)
    assert sizing["payback_years"].tolist() == pytest.approx(
        [np.nan, *investment_eur[1:] / yearly_eur[1:]], 1e-4, nan_ok=True
    )
    assert sizing["share_of_year"].tolist() == pytest.approx([1 / 365] * 3)


def test_a_sizes_saving_is_split_into_energy_peak_and_reserve():
    load_kw, price = spikes(8, 20.0, at5=24), spikes(8, 0.0, at5=1000)
    options = {
        "activation_minutes": 15,
        "efficiency": 1,
        "degradation_eur_per_kwh": 0,
        "battery_kw": 4,
        "reserve_kw": 0,
    }
    result = control(tables(profile=profile(8, load_kw=load_kw, price=price)), sweep_battery_kwh=[32], **options)[1]
    row = result.tables["sizing"].iloc[0]
    assert row["peak_saving_eur"] == pytest.approx(365 * (24 - result.data["peak_kw"]))
    assert (
        row["energy_saving_eur"] == pytest.approx(365 * result.data["energy_saving_eur"])
        and row["energy_saving_eur"] > 300
    )
    assert row["reserve_saving_eur"] == 0 and np.isnan(row["npv_eur"])


def test_hourly_prices_meet_quarter_hourly_volumes():
    published = market(96, up_price=[50.0, np.nan, np.nan, np.nan] * 24, up_activated_mw=spikes(96, 0.0, at41=7))
    site = joined(tables(profile=profile(96), reserve_market=published), CONTROL)
    assert set(site.market.activation_eur_per_kwh) == {0.05}


def test_a_market_that_starts_late_leaves_the_time_zone_alone():
    given = tables(profile=profile(192), reserve_market=market(104, at(88), up_capacity_price=5.0))
    assert not any("Central European" in warning for warning in joined(given, CONTROL).warnings)


def test_a_day_that_no_plan_of_its_own_can_keep_within_the_limit_is_named():
    rows = profile(16, at(88), load_kw=[10.0] * 8 + [21.0] * 8)
    given = tables(profile=rows, reserve_market=market(16, at(88), up_capacity_price=50.0, up_price=0.0))
    result = control(given, import_limit_kw=20, timezone="UTC", **BID)[1]
    assert "No reserve is sold on 2026-05-05" in result.data["warnings"][0]


def test_an_empty_battery_earns_no_capacity_price_during_a_call_that_it_fails():
    given = tables(profile=profile(8), reserve_market=market(8, up_price=spikes(8, at0=300, at1=300)))
    assert control(given, reserve_kw=8, initial_soe_kwh=0, **BID)[1].tables["control"]["paid_kw"][:2].max() < 1e-6


@pytest.mark.parametrize(("paid_on_day", "reserve_kw"), [(0, 12.8), (1, 0)])
def test_a_days_reserve_counts_on_the_calls_that_were_published_before_it_was_offered(paid_on_day, reserve_kw):
    """Holding reserve costs a little. Yesterday's calls are not all known when today's reserve is offered."""
    price = np.where(np.arange(72) // 24 == paid_on_day, 900.0, 50)
    given = tables(
        profile=profile(72, freq="h"), reserve_market=market(72, freq="h", up_price=price, up_capacity_price=-1.0)
    )
    site = joined(given, CONTROL)
    assert plan_for(site, TERMS, range(2, 3), None, "fast")["reserve_kw"] == pytest.approx([reserve_kw], abs=0.7)
