from dataclasses import replace
from itertools import combinations, pairwise

import numpy as np
import pandas as pd
import pytest

from tests.support import solve, tables
from tests.workers.microgrid.sites import at, noisy_days, profile, random_contract, random_site, short_days
from tests.workers.microgrid.test_plan import plan
from workers.microgrid import any_time_model, guarantee
from workers.microgrid import plan as plan_module
from workers.microgrid.guarantee import Guarantee
from workers.microgrid.plan import Planner
from workers.microgrid.study import PLAN
from workers.study import Bundle


@pytest.fixture
def days_of_eight_steps(monkeypatch):
    for module in (any_time_model, guarantee, plan_module):
        monkeypatch.setattr(module, "STEPS_PER_DAY", 8)


@pytest.mark.parametrize("seed", range(10))
def test_calls_at_any_time_cost_what_their_single_lp_and_brute_force_say(seed, days_of_eight_steps):
    site, terms = short_days(seed)
    terms = replace(terms, call_times="any")
    given = random_contract(seed, site, terms) if seed < 6 else (site, terms)
    literal, planner = Planner(*given), Planner(*given)
    found = Guarantee.of(planner, planner.decide("fast"))
    assert found.cost_eur == pytest.approx(literal.worst_case_cost_eur(literal.decide("literal")), abs=5e-4)
    every = (starts for count in range(4) for starts in combinations(range(24), count))
    lawful = [list(starts) for starts in every if all(b - a >= 8 for a, b in pairwise(starts))]
    dearest_eur = max(found.extra_eur[starts].sum() for starts in lawful)
    assert found.extra_eur[found.dearest_starts].sum() == pytest.approx(dearest_eur, abs=1e-4)


@pytest.mark.parametrize("seed", range(8))
def test_the_papers_plan_under_fees_limits_and_monthly_peaks_equals_its_single_lp(seed):
    planner = Planner(*random_contract(seed, *short_days(seed)))
    literal_eur = planner.worst_case_cost_eur(planner.decide("literal"))
    first = planner.decide("fast")
    assert planner.worst_case_cost_eur(first) == pytest.approx(literal_eur, abs=5e-4)
    assert max(planner.respond(list(planner.plan.scenarios), first)[1]) <= literal_eur + 5e-4


def test_dear_hours_that_move_from_day_to_day_cost_more_than_the_paper_promises():
    price = np.full(192, 60.0)
    price[24:40] = price[168:184] = 500
    given = tables(profile=profile(192, price=price))
    options = {"peak_eur_per_kw": 0, "reserve_eur_per_kw": 0.9, "activation_eur_per_kwh": 0.1}
    anytime, same = (plan(given, call_times=name, **options).data for name in ("any", "same"))
    assert anytime["worst_case_cost_eur"] == anytime["any_time_cost_eur"] == pytest.approx(106.182, abs=1e-3)
    assert same["worst_case_cost_eur"] == pytest.approx(106.00, abs=0.01)
    assert same["any_time_cost_eur"] > anytime["any_time_cost_eur"] - 1e-4


@pytest.mark.parametrize("direction", ["up", "down"])
def test_no_lawful_sequence_of_calls_is_billed_above_the_guarantee(direction):
    rows, fee = noisy_days(1, days=3).assign(price=lambda rows: 150 + rows["price"] / 2), 0.03
    options = {
        "activation_eur_per_kwh": 0,
        "reserve_eur_per_kw": 3,
        "simultaneous": False,
        "import_fee_eur_per_kwh": fee,
    }
    result = plan(tables(profile=rows), call_times="any", direction=direction, **options)
    schedules, reserve_kw = result.tables["any_time_schedules"], result.tables["reserve"]["reserve_kw"].to_numpy()
    uncalled = schedules[schedules["called_at"].isna()].set_index("time")
    responses = dict(list(schedules.groupby("called_at")))
    price, sign, contract_kw = (
        rows["price"].to_numpy() / 1000,
        1 if direction == "up" else -1,
        result.data["contracted_peak_kw"],
    )

    def billed_eur(starts):
        steps = uncalled.copy()
        for start in starts:
            response = responses[at(start)].set_index("time")
            steps.loc[response.index] = response
            moved_kw = sign * (uncalled["grid_kw"] - response["grid_kw"])[response.index[:8]]
            assert (moved_kw > 0.75 * reserve_kw[start // 96] - 1e-4).all()
        stored_kwh = np.cumsum(0.95 * steps["charge_kw"] - steps["discharge_kw"] / 0.95) / 4
        assert (steps["soe_kwh"].iloc[0] + stored_kwh).between(-1e-3, 32.001).all()
        grid_kw = rows["load_kw"].to_numpy() + (steps["charge_kw"] - steps["discharge_kw"]).to_numpy()
        strayed_kw = np.abs(grid_kw - uncalled["grid_kw"].to_numpy())
        hourly_eur = price * grid_kw + fee * grid_kw.clip(0) + 1.2 * np.abs(price) * strayed_kw
        wear_eur = 0.05 * (steps["charge_kw"] + steps["discharge_kw"]).sum()
        peak_kw = max(grid_kw.max(), 0.85 * contract_kw, 3 * grid_kw.max() - 2.1 * contract_kw)
        return (hourly_eur.sum() + wear_eur) / 4 + peak_kw - 3 * reserve_kw.sum()

    rng = np.random.default_rng(0)
    drawn = (np.sort(rng.integers(0, 288, rng.integers(1, 4))) for _ in range(400))
    # The end wraps to the start, so the last call lies 24 hours before the first too.
    sequences = [starts for starts in drawn if np.diff(starts, append=starts[0] + 288).min() >= 96][:60]
    sequences += [np.arange(first, 288, 96) for first in range(0, 96, 8)]
    bills_eur = list(map(billed_eur, sequences))
    assert reserve_kw.min() > 1 and max(bills_eur) > billed_eur([]) + 1
    assert max(bills_eur) <= result.data["any_time_cost_eur"] + 1e-4


def test_a_reserve_that_no_schedule_holds_at_any_time_has_no_guarantee(monkeypatch):
    def oversold(planner, first):
        return np.array([40.0])

    monkeypatch.setattr(Planner, "reserve_kw", oversold)
    data = solve(tables(profile=profile(12)), kind="reserve_plan", activation_minutes=30)[1].data
    assert data["any_time_cost_eur"] is None
    assert "no cost is guaranteed" in data["warnings"][-1]


def test_around_a_clock_change_daily_calls_stay_24_hours_apart():
    hourly = profile(47, pd.Timestamp("2026-03-28", tz="Europe/Zagreb"), "h")
    result = plan(tables(profile=hourly), call_times="any", timezone="Europe/Zagreb", activation_minutes=15)
    called = result.tables["schedules"].query("requested_kw > 0")
    assert called.groupby("scenario")["time"].diff().min() is pd.NaT  # no two fit into 47 hours that wrap
    assert len(result.tables["any_time_calls"]) == 188


def test_the_audit_notices_a_tampered_guarantee():
    inputs, result = solve(tables(profile=profile(12)), kind="reserve_plan", activation_minutes=30)

    def failed(data, changed):
        checks = PLAN.audit(inputs, Bundle(result.data | data, result.tables | changed))
        return " ".join(check.check for check in checks if not check.passed)

    steps = result.tables["any_time_schedules"]
    unreturned = steps.assign(charge_kw=steps["charge_kw"] + 0.1 * (steps.index == len(steps) - 1))
    assert "Costs follow" in failed({"any_time_cost_eur": result.data["any_time_cost_eur"] - 0.01}, {})
    assert "follows charge" in failed({}, {"any_time_schedules": unreturned})
    assert "Costs follow" in failed({}, {"any_time_schedules": steps[:-1]})


@pytest.mark.parametrize("call_times", ["same", "any"])
def test_an_empty_battery_sells_only_by_burning_energy_and_is_told_so(call_times):
    given = tables(profile=profile(12))
    options = {"direction": "down", "battery_kwh": 0, "battery_kw": 1000, "reserve_eur_per_kw": 50}
    options |= {"peak_eur_per_kw": 0, "activation_minutes": 30, "call_times": call_times}
    burning, sound = (plan(given, simultaneous=allowed, **options).data for allowed in (True, False))
    assert burning["mean_reserve_kw"] > 60 and "relies on burning" in burning["warnings"][1]
    assert sound["mean_reserve_kw"] == pytest.approx(0, abs=1e-4)
    assert "has no battery" in sound["warnings"][0]


@pytest.mark.parametrize("seed", range(6))
def test_without_burning_a_plan_costs_no_less_and_says_how_much_more_it_may(seed):
    given, options = random_site(seed, steps=12)
    options |= {"degradation_eur_per_kwh": 0, "call_times": ("same", "any", "any")[seed % 3], "battery_kwh": 3}
    free, sound = (plan(given, simultaneous=allowed, **options) for allowed in (True, False))
    for name in ("schedules", "any_time_schedules"):
        assert sound.tables[name][["charge_kw", "discharge_kw"]].min(axis=1).max() < 1e-3
    dearer_eur = sound.data["worst_case_cost_eur"] - free.data["worst_case_cost_eur"]
    assert sound.data["above_optimum_at_most_eur"] == pytest.approx(dearer_eur, abs=0.006)
    assert any("safe side" in warning for warning in sound.data["warnings"]) == (dearer_eur > 0.005)
