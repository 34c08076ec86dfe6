"""Fees, limits and monthly peaks, the pay for reserve, and the baseline."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd
import pyomo.core as pyo
import pytest

from tests.support import tables
from tests.workers.microgrid.sites import at, calls, profile, random_site, rolled_out, rollout
from tests.workers.microgrid.test_plan import plan
from tests.workers.microgrid.test_rollout import TERMS, control
from tests.workers.microgrid.test_site import joined, refusal
from workers.microgrid import model
from workers.microgrid.calls import baseline_kw
from workers.microgrid.deliverable import holdable_kw
from workers.microgrid.step_cuts import StepProblem
from workers.microgrid.study import CONTROL, PLAN
from workers.study import Bundle

NO_BATTERY = {"battery_kwh": 0, "battery_kw": 0, "activation_minutes": 15}


def bill_of(result, column="cost_eur"):
    return result.tables["bill"].set_index("component")[column]


def test_fees_and_monthly_peaks_are_what_arithmetic_says():
    """The last day of April and the first of May, each with an hour of export and a peak of its own."""
    load_kw = np.full(48, 10.0)
    load_kw[[5, 12, 30, 36]] = 25, -8, 14, -8
    given = tables(profile=profile(48, pd.Timestamp("2026-04-30", tz="UTC"), "h", load_kw=load_kw))
    options = NO_BATTERY | {"import_fee_eur_per_kwh": 0.1, "export_fee_eur_per_kwh": 0.02, "peak_eur_per_kw": 6}
    options |= {"peak_period": "month", "past_peak_kw": 28}
    fees_eur, peak_eur = 0.1 * (44 * 10 + 25 + 14) + 0.02 * 16, 6 * (28 / 30 + 14 / 31)
    result = control(given, reserve_kw=0, **options)[1]
    assert bill_of(result)[["Grid fees", "Peak power"]].tolist() == pytest.approx([fees_eur, peak_eur])
    assert result.tables["months"]["cost_eur"].sum() == pytest.approx(result.data["cost_eur"])
    assert "has no battery" in result.data["warnings"][0]
    # A plan has one contracted peak for both months, and pays for at least 85 % of it in each.
    planned_eur = 6 * (28 / 30 + 0.85 * 28 / 1.05 / 31) + fees_eur + 0.05 * load_kw.sum()
    assert plan(given, **options).data["cost_without_reserve_eur"] == pytest.approx(planned_eur, abs=1e-3)


def test_a_limit_on_export_caps_the_reserve():
    options = {"export_limit_kw": 1, "activation_minutes": 15, "peak_eur_per_kw": 0, "efficiency": 1}
    result = plan(tables(profile=profile(12, load_kw=2.0)), call_times="any", **options)
    assert result.tables["reserve"]["reserve_kw"].item() == pytest.approx((2 + 1) / 0.75)


def test_a_rollout_keeps_within_the_limit_though_the_load_is_not_as_forecast():
    actual_kw = np.where(np.arange(16) == 9, 27, 20.0)
    result = control(
        tables(profile=profile(16, actual_load_kw=actual_kw)), reserve_kw=0, import_limit_kw=np.float64(22)
    )[1]
    assert result.tables["control"]["grid_kw"].max() == pytest.approx(22)


def test_a_limit_that_an_unforeseen_load_passes_is_named_with_its_time():
    given = tables(
        profile=profile(12, price=[900.0] * 4 + [0.0] * 8, actual_load_kw=np.where(np.arange(12) == 4, 27, 20.0))
    )
    result = control(given, reserve_kw=0, import_limit_kw=22, battery_kwh=4, peak_eur_per_kw=0)[1]
    assert "limit by up to 5 kW in the quarter-hour from 2026-05-04 01:00" in result.data["warnings"][0]


@pytest.mark.parametrize(
    ("study", "load_kw", "words"),
    [
        (PLAN, [10] * 5 + [45] + [10] * 6, "At 2026-05-04 01:15 UTC the site draws 45 kW. That is beyond the limit"),
        (CONTROL, [10] * 5 + [-45] + [10] * 6, "export_limit_kw: At 2026-05-04 01:15 UTC the site feeds in 45 kW"),
        # 5 kW over the limit takes 1.32 kWh in each quarter-hour, so 32 kWh last for 24 of them.
        (CONTROL, [35] * 30, "At 2026-05-04 06:00 UTC the site draws 35 kW"),
        (PLAN, [31] * 12, "no room to recover"),
    ],
)
def test_a_load_that_no_schedule_keeps_within_a_limit_is_named_with_its_time(study, load_kw, words):
    given = tables(profile=profile(len(load_kw), load_kw=load_kw))
    assert words in refusal(given, study, import_limit_kw=30, export_limit_kw=30)


@pytest.mark.parametrize("seed", range(4))
def test_under_fees_and_limits_each_fast_step_reaches_the_literal_optimum(seed):
    given, options = random_site(seed, steps=12)
    given["profile"]["time"] -= pd.Timedelta(days=3, hours=1, minutes=30)  # across the end of April
    options |= {"import_fee_eur_per_kwh": 0.1, "export_fee_eur_per_kwh": 0.03, "timezone": "UTC"}
    options |= {"import_limit_kw": 21, "export_limit_kw": 12, "peak_period": "month", "peak_eur_per_kw": 15}
    run = rollout(given, **options, reserve_kw=0.5 * options["battery_kw"], simultaneous=seed < 2)
    for horizon in islice(run.steps(), 0, 9, 2):
        problem = horizon.problem
        cost, first = problem.whole.cost[problem.columns], problem.solve("fast", horizon.ceilings_eur)
        assert cost @ first == pytest.approx(cost @ problem.solve("literal", horizon.ceilings_eur), rel=1e-5, abs=1e-3)
        ceilings = horizon.ceilings_eur(first)
        assert all(problem.respond(key, first).objective <= ceilings[key] + 1e-4 for key in problem.scenario_rows)


def test_a_small_battery_is_not_paid_for_a_thousand_kilowatts():
    inputs, result = control(tables(profile=profile(24)), reserve_kw=1000, peak_eur_per_kw=0)
    assert bill_of(result)["Reserve income"] == pytest.approx(-0.7 * 12.8, abs=0.01)
    assert result.data["undeliverable_kw"] == pytest.approx(1000 - 12.8, abs=0.01)
    assert "up to 987.2 kW more was sold" in result.data["warnings"][0]
    assert result.data["promised_saving_eur"] is None
    overpaid = result.tables | {"control": result.tables["control"].assign(paid_kw=13.0)}
    assert any(
        "could be delivered" in c.check and not c.passed for c in CONTROL.audit(inputs, Bundle(result.data, overpaid))
    )


def test_a_call_does_not_open_a_day_of_pay_for_reserve_that_was_never_there():
    result = control(tables(profile=profile(24), calls=calls((1, 5, 15))), reserve_kw=1000, peak_eur_per_kw=0)[1]
    assert result.tables["control"]["paid_kw"].max() <= 2 * 12.8
    given = tables(profile=profile(24, load_kw=3.0), calls=calls((1, 1, 15)))
    limited = control(given, reserve_kw=12.8, export_limit_kw=0, peak_eur_per_kw=0, initial_soe_kwh=32)[1]
    assert limited.tables["control"]["paid_kw"][2:16].max() < 2 * 3 / 0.75


@pytest.mark.parametrize(
    ("changes", "soe_kwh", "declared_kw", "held_kw"),
    [
        ({}, 32, 20, 9.6),
        ({}, 10, 20, 10 * 0.95 / 2),
        ({}, 32, 29.6, 19.2),
        ({"export_limit_kw": 0}, 32, 20, 9.6),
        ({"direction": "down", "simultaneous": False}, 22.5, 20, 9.5 / 0.95 / 2),
        ({"direction": "down", "import_limit_kw": 23}, 0, 20, 3),
    ],
)
def test_what_a_site_could_hold_for_two_hours_is_what_arithmetic_says(changes, soe_kwh, declared_kw, held_kw):
    site = joined(tables(profile=profile(12)), CONTROL)
    found_kw = holdable_kw(site, replace(TERMS, **changes), np.full(12, soe_kwh * 1.0), np.full(12, declared_kw * 1.0))
    assert found_kw[0] == pytest.approx(held_kw)


def test_the_bill_shows_what_the_margin_cost():
    """Ready for 9.6 kW, the battery may not follow the prices as far as when it is ready for 4.5."""
    given = tables(profile=profile(24, price=[0.0] * 8 + [600.0] * 8 + [0.0] * 8))
    kept, bare = (
        control(given, reserve_kw=6, peak_eur_per_kw=0, initial_soe_kwh=22, **margin)[1]
        for margin in ({}, {"margin_kw": 0})
    )
    assert bill_of(kept, "cost_without_margin_eur").tolist() == pytest.approx(bill_of(bare).tolist())
    assert kept.data["margin_cost_eur"] == pytest.approx(kept.data["cost_eur"] - bare.data["cost_eur"])
    assert kept.data["margin_cost_eur"] > 1 and bare.data["margin_cost_eur"] == 0
    promise = kept.tables["promise"]["saving_eur"]
    assert promise.sum() == pytest.approx(kept.data["cost_without_reserve_eur"] - kept.data["cost_eur"])
    planned = plan(given, peak_eur_per_kw=0, reserve_eur_per_kw=0.7).data
    assert promise[0] <= planned["cost_without_reserve_eur"] - planned["worst_case_cost_eur"] + 1e-6


def test_a_cloud_before_a_call_does_not_multiply_a_solar_sites_export():
    pv_kw = np.array([19.4] * 8 + [80.0] * 8)
    rows = profile(16, pv_kw=pv_kw, actual_pv_kw=np.where(pv_kw < 20, 7, pv_kw))
    given, options = tables(profile=rows, calls=calls((8, 5, 60))), {"reserve_kw": 5, "peak_eur_per_kw": 0}
    result = control(given, **options)[1]
    steps = result.tables["control"]
    error_kw = (steps["grid_kw"] - steps["declared_kw"])[4:8].mean()
    assert steps["baseline_kw"][8] == pytest.approx(-60 + error_kw) and 3 < error_kw < 13
    assert "plus the average difference in the hour before" in result.data["warnings"][0]
    assert rolled_out(given, baseline_rule="ratio", **options)["baseline_kw"][8] < -300


@pytest.mark.parametrize(
    ("actual_kw", "before_kw", "declared_kw", "expected_kw"),
    [(12, 10, 30, 36), (-12, -10, -30, -36), (25, 10, 30, 45), (-2, 5, 30, 23), (9, 5, -60, -56), (3, 0.01, 30, 30)],
    ids=["scaled", "scaled export", "over twice", "ran the other way", "turns to export", "near zero"],
)
def test_a_baseline_is_scaled_only_where_the_ratio_means_something(actual_kw, before_kw, declared_kw, expected_kw):
    declared = np.array([before_kw] * 4 + [declared_kw])
    assert baseline_kw(TERMS, np.full(5, actual_kw), declared, 4, 4) == pytest.approx(expected_kw)


def test_a_call_does_not_spoil_the_baseline_of_one_that_follows_within_the_hour():
    given = tables(profile=profile(16), calls=calls((4, 8, 15), (6, 8, 15)))
    steps = rolled_out(given, reserve_kw=8, activation_minutes=15, initial_soe_kwh=32, peak_eur_per_kw=0)
    assert steps.loc[steps["time"] == at(6), "baseline_kw"].item() == pytest.approx(20, abs=0.01)


def test_a_rollout_that_may_not_burn_energy_does_not():
    given = tables(profile=profile(12, price=-400.0))
    options = {"reserve_kw": 0, "degradation_eur_per_kwh": 0, "battery_kwh": 0.1, "peak_eur_per_kw": 0}
    burning, sound = (control(given, simultaneous=allowed, **options)[1] for allowed in (True, False))
    assert "relies on burning" in burning.data["warnings"][0]
    assert not sound.data["warnings"] and not sound.tables["control"][["charge_kw", "discharge_kw"]].min(axis=1).any()


def test_a_battery_is_not_credited_with_an_excess_charge_that_a_larger_contract_avoids():
    given = tables(profile=profile(8, load_kw=[20.0] * 7 + [28]))
    for contracted_kw, billed_kw in ((20, 28), (40, 34)):
        result = control(given, reserve_kw=0, contracted_peak_kw=contracted_kw)[1]
        assert bill_of(result, "cost_without_battery_eur")["Peak power"] == pytest.approx(billed_kw)
    # One high month does not raise the floor of the others, if the excess charge is the cheaper.
    rows = profile(104, at(-96 * 3 - 8), load_kw=[100.0] * 8 + [40.0] * 96)
    result = control(tables(profile=rows), reserve_kw=0, contracted_peak_kw=40, peak_period="month", timezone="UTC")[1]
    assert abs(result.data["peak_saving_eur"]) < 3 * 9.6 / 30


def test_the_released_peak_rows_still_have_single_variables():
    block = pyo.ConcreteModel()
    model.add_battery(block, TERMS, 2, cyclic=True)
    model.add_peak(block, [1.0, 2.0], None)
    assert not block.peak_kw.is_indexed() and len(block.peak) == 2


@pytest.mark.parametrize("algorithm", ["fast", "literal"])
def test_a_step_problem_still_drops_the_compiled_rows_that_it_is_given(algorithm):
    lp = pyo.ConcreteModel()
    lp.first = pyo.Block()
    lp.first.worst_eur = pyo.Var(bounds=(1, None))
    lp.first.floor = pyo.Constraint(expr=lp.first.worst_eur >= 5)
    lp.cost = pyo.Objective(expr=lp.first.worst_eur)
    problem = StepProblem(lp)
    assert problem.solve(algorithm, lambda first: {}).tolist() == [5]
    problem.drop(0, problem.whole.index([lp.first.floor]))
    assert problem.solve(algorithm, lambda first: {}).tolist() == [1]
