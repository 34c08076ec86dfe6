from itertools import islice

import numpy as np
import pytest

from tests.support import solve, tables
from tests.workers.microgrid.sites import calls, noisy_days, profile, random_site, rolled_out, rollout
from workers.microgrid import step_cuts
from workers.microgrid.calls import baseline_factor
from workers.microgrid.inverter import within_limits
from workers.microgrid.options import PLAN_OPTIONS, Terms
from workers.microgrid.study import CONTROL
from workers.study import Bundle
from workers.tables.options import read_options

TERMS = Terms.of(read_options(PLAN_OPTIONS, {}))


def control(given, **options):
    inputs, result = solve(given, kind="reserve_control", **options)
    assert result.data["audit_passed"], result.tables["audit"]
    return inputs, result


@pytest.mark.parametrize(
    ("direction", "starts"),
    [("up", (1, 97)), ("up", (52, 184)), ("up", (93,)), ("down", (68, 164)), ("down", (0, 96))],
    ids=["00:15 twice", "13:00 and 22:00", "across midnight", "at the declaration twice", "midnight twice"],
)
def test_every_call_gets_three_quarters_in_each_interval_despite_forecast_errors(direction, starts):
    given = tables(profile=noisy_days(starts[0]), calls=calls(*((start, 8, 120) for start in starts)))
    steps = rolled_out(given, reserve_kw=8, direction=direction, degradation_eur_per_kwh=0.01)
    grid_kw, declared_kw = steps["grid_kw"].to_numpy(), steps["declared_kw"].to_numpy()
    for start in starts:
        hour, call = slice(max(start - 4, 0), start), slice(start, start + 8)
        factor = grid_kw[hour].sum() / declared_kw[hour].sum() if start else 1
        cut_kw = factor * declared_kw[call] - grid_kw[call]
        assert ((cut_kw if direction == "up" else -cut_kw) >= 0.75 * 8).all()
    assert not steps["shortfall_kw"].any()
    assert steps["soe_kwh"].between(0, 32).all()


def test_a_call_the_site_cannot_meet_is_reported_and_the_rollout_goes_on():
    given = tables(profile=profile(24), calls=calls((8, 20, 60)))
    result = control(given, reserve_kw=20, activation_minutes=60, peak_eur_per_kw=0)[1]
    steps = result.tables["control"]
    assert steps["delivered_kw"][8:12].tolist() == pytest.approx([9.6] * 4)
    assert result.data["shortfall_kwh"] == pytest.approx(0.75 * 20 - 9.6)
    assert (result.data["calls"], result.data["calls_met"], len(steps)) == (1, 0, 24)
    assert "Shortfall: in the call at 2026-05-04 02:00" in result.data["warnings"][0]


def test_changing_the_future_does_not_change_earlier_decisions():
    def first_steps(rows, called, count):
        run = rollout(tables(profile=rows, calls=calls(*called)), reserve_kw=6, timezone="UTC")
        list(islice(run.steps(), count))
        return np.array([run.charge_kw, run.discharge_kw, run.declared_kw])[:, :count]

    # From noon on, so that 17:00, when tomorrow's prices arrive, is step 20.
    rows = noisy_days(0)[48:].reset_index(drop=True)
    usual = first_steps(rows, [], 24)
    other = rows.assign(
        price=rows["price"].mask(rows.index >= 48, 900),
        load_kw=rows["load_kw"].mask(rows.index >= 48, 60),
        actual_load_kw=rows["actual_load_kw"].mask(rows.index >= 19, 2),
    )
    changed = first_steps(other, [(48 + 21, 6, 120)], 24)
    assert (changed[:, :20] == usual[:, :20]).all()
    assert not np.allclose(changed[:, 20:], usual[:, 20:])


@pytest.mark.parametrize(("seed", "cut_rounds"), [*((seed, step_cuts.CUT_ROUNDS) for seed in range(4)), (1, 1), (2, 1)])
def test_each_fast_step_reaches_the_literal_optimum_and_no_ceiling_is_too_low(seed, cut_rounds, monkeypatch):
    monkeypatch.setattr(step_cuts, "CUT_ROUNDS", cut_rounds)  # after them, scenarios join the LP whole
    given, options = random_site(seed, steps=14)
    run = rollout(given, **options, reserve_kw=0.6 * options["battery_kw"], margin_kw=0, contracted_peak_kw=12)
    for horizon in islice(run.steps(), 0, 9, 2):
        problem = horizon.problem
        cost, first = problem.whole.cost[problem.columns], problem.solve("fast", horizon.ceilings_eur)
        assert cost @ first == pytest.approx(cost @ problem.solve("literal", horizon.ceilings_eur), rel=1e-5, abs=1e-3)
        ceilings = horizon.ceilings_eur(first)
        assert all(problem.respond(key, first).objective <= ceilings[key] + 1e-4 for key in problem.scenario_rows)


def test_the_bill_of_a_flat_site_is_what_arithmetic_says():
    given = tables(profile=profile(24), calls=calls((8, 8, 60)))
    inputs, result = control(given, reserve_kw=8, activation_minutes=60, efficiency=1, initial_soe_kwh=32)
    bill = result.tables["bill"].set_index("component")["cost_eur"]
    assert result.tables["control"]["delivered_kw"][8:12].tolist() == pytest.approx([8] * 4)
    assert bill["Activation income"] == pytest.approx(-8 * 0.4)
    assert bill["Reserve income"] == pytest.approx(-8 * 0.7)
    assert bill["Deviations from the declaration"] == pytest.approx(8 * 1.2 * 0.05)
    assert bill["Day-ahead energy"] + bill["Change in stored energy"] == pytest.approx(20 * 6 * 0.05)

    for column, words in (("delivered_kw", "baseline"), ("shortfall_kw", "shortfall"), ("soe_kwh", "follows charge")):
        steps = result.tables["control"].copy()
        steps.loc[9, column] -= 1
        checks = CONTROL.audit(inputs, Bundle(result.data, result.tables | {"control": steps}))
        assert words in " ".join(check.check for check in checks if not check.passed)


def test_the_reserve_comes_from_the_plan_and_calls_beyond_it_are_pointed_out():
    given = tables(profile=profile(16), calls=calls((4, 6, 15), (5, 4, 10), (10, 13, 15), (40, 1, 15)))
    result = control(given, activation_minutes=30, peak_eur_per_kw=0)[1]
    assert result.tables["reserve"]["reserve_kw"].item() == pytest.approx(12.8)
    assert result.tables["control"]["requested_kw"][4:7].tolist() == pytest.approx([6, 4 * 10 / 15, 0])
    assert result.tables["deliveries"]["beyond_contract"].tolist() == [
        "",
        "above the reserve, within 24 hours of the last",
    ]
    assert any("outside the days studied" in warning for warning in result.data["warnings"])


@pytest.mark.parametrize(
    ("actual_kw", "declared_kw", "factor"),
    [(11, 10, 1.1), (-6, -5, 1.2), (3, 0.01, 1), (-2, 5, 1), (2, -5, 1)],
)
def test_the_baseline_factor_is_one_near_zero_or_where_the_signs_differ(actual_kw, declared_kw, factor):
    grid_kw, declared = np.array([99, *[actual_kw] * 4, 99]), np.full(6, declared_kw)
    assert baseline_factor(TERMS, grid_kw, declared, start=5) == pytest.approx(factor)


def test_the_inverter_never_leaves_the_batterys_limits():
    rng = np.random.default_rng(0)
    for power_kw, both_kw, soe_kwh in zip(*rng.uniform([-15, 0, -3], [15, 6, 35], (500, 3)).T, strict=True):
        soe_kwh = np.clip(soe_kwh, 0, 32)
        charge_kw, discharge_kw = within_limits(TERMS, power_kw, both_kw, soe_kwh)
        assert min(charge_kw, discharge_kw, 9.6 - charge_kw - discharge_kw) >= -1e-9
        assert -1e-9 <= soe_kwh + TERMS.stored_kwh(charge_kw, discharge_kw) <= 32 + 1e-9
        if 3 < soe_kwh < 29:
            assert charge_kw - discharge_kw == pytest.approx(np.clip(power_kw, -9.6, 9.6))
