import numpy as np
import pandas as pd
import pytest

from tests.support import shared, solve, tables
from tests.workers.microgrid.sites import profile, random_site, site_and_terms
from workers.microgrid.plan import Planner
from workers.microgrid.study import PLAN
from workers.study import Bundle


def plan(given, jobs=1, **options):
    result = solve(given, jobs, kind="reserve_plan", **options)[1]
    assert result.data["audit_passed"], result.tables["audit"]
    return result


@pytest.mark.parametrize(
    ("case", "cost_eur", "reserve_kw"),
    [("reserve-day", -14.736, [12.8]), ("reserve-week", -78.792, [12.8, 12.8, 10.8, 12.8, 12.8, 12.8, 12.8])],
)
def test_the_metered_site_gives_the_reference_plan(case, cost_eur, reserve_kw):
    result = plan(shared(f"cases/{case}"))
    assert result.data["worst_case_cost_eur"] == pytest.approx(cost_eur, abs=0.001)
    assert result.tables["reserve"]["reserve_kw"].tolist() == pytest.approx(reserve_kw, abs=0.001)
    assert len(result.tables["scenarios"]) == 97


@pytest.mark.parametrize("seed", range(8))
def test_fast_equals_literal_in_both_directions_with_negative_prices(seed):
    given, options = random_site(seed)
    planner = Planner(*site_and_terms(given, options))
    literal_eur = planner.worst_case_cost_eur(planner.decide("literal"))
    assert plan(given, **options).data["worst_case_cost_eur"] == pytest.approx(literal_eur, abs=1e-3)


def test_a_flat_site_sells_what_arithmetic_says():
    # Half an hour at 75 % of 12.8 kW takes the battery's whole 9.6 kW. Uncalled, it rests.
    options = {"activation_minutes": 30, "peak_eur_per_kw": 0, "efficiency": 1}
    result = plan(tables(profile=profile(16)), **options)
    energy_eur, delivered_kwh = 20 * 4 * 0.05, 9.6 / 2
    called_eur = delivered_kwh * (2 * 0.05 + 2 * 1.2 * 0.05 - 0.4)  # wear and deviation both ways, less the reward
    assert result.tables["reserve"]["reserve_kw"].item() == pytest.approx(12.8)
    assert result.data["cost_without_reserve_eur"] == pytest.approx(energy_eur)
    assert result.data["worst_case_cost_eur"] == pytest.approx(energy_eur - 0.7 * 12.8, abs=1e-4)
    assert result.data["mean_cost_eur"] == pytest.approx(energy_eur - 0.7 * 12.8 + called_eur * 16 / 17, abs=1e-4)


def test_a_small_battery_sells_what_its_energy_lasts_for():
    result = plan(
        tables(profile=profile(16)), battery_kwh=3, activation_minutes=60, reserve_eur_per_kw=0.3, peak_eur_per_kw=0
    )
    assert result.tables["reserve"]["reserve_kw"].item() == pytest.approx(3 * 0.95 / 0.75)


def test_of_the_contracts_that_bill_alike_up_reserve_takes_the_lowest_and_down_the_highest():
    given, options = tables(profile=profile(16)), {"activation_minutes": 15, "reserve_eur_per_kw": 0}
    for direction, contracted_kw in (("up", 20 / 1.05), ("down", 20 / 0.85)):
        result = plan(given, direction=direction, **options)
        assert result.data["contracted_peak_kw"] == pytest.approx(contracted_kw)


def test_each_sweep_point_is_the_plan_at_its_prices_however_many_jobs_solve_it():
    given, options = random_site(4, steps=12)
    sweep = plan(given, 2, **options, sweep_reserve_eur_per_kw=[2, 0], sweep_activation_minutes=[30, 60]).tables[
        "sweep"
    ]
    alone = plan(given, **options | {"reserve_eur_per_kw": 2, "activation_minutes": 60})
    assert sweep[["reserve_eur_per_kw", "activation_minutes"]].to_numpy().tolist() == [
        [0, 30],
        [0, 60],
        [2, 30],
        [2, 60],
    ]
    for name in ("worst_case_cost_eur", "mean_cost_eur", "mean_reserve_kw"):
        assert sweep[name].iloc[-1] == pytest.approx(alone.data[name], abs=1e-3)


def test_the_day_the_clocks_go_back_has_a_hundred_call_times():
    result = plan(
        tables(profile=profile(25, pd.Timestamp("2026-10-25", tz="Europe/Zagreb"), "h")), activation_minutes=15
    )
    assert result.tables["reserve"]["day"].tolist() == ["2026-10-25"]
    assert len(result.tables["scenarios"]) == 101


def test_the_audit_notices_a_tampered_plan():
    inputs, result = solve(tables(profile=profile(12)), kind="reserve_plan", activation_minutes=30)

    def failed(table, column, change):
        tampered = result.tables[table].assign(**{column: change(result.tables[table][column])})
        checks = PLAN.audit(inputs, Bundle(result.data, result.tables | {table: tampered}))
        return " ".join(check.check for check in checks if not check.passed)

    assert "firm share" in failed("reserve", "reserve_kw", lambda kw: kw + 1)
    assert "Costs follow" in failed("scenarios", "cost_eur", lambda eur: eur - 0.01)
    assert "foresees" in failed("schedules", "soe_kwh", lambda kwh: kwh - 0.1 * (kwh.index >= 12))
    assert "within its power" in failed("schedules", "discharge_kw", lambda kw: 1.1 * kw)
    assert "load plus the battery" in failed("schedules", "grid_kw", lambda kw: kw.mask(kw.index == 5, np.nan))
