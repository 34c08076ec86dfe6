"""When the solver does not finish, or a period cannot be cleared."""

import numpy as np
import pytest

from tests.support import solve, tables
from tests.workers.clearing.markets import accepted, bid, border, cleared, market, need
from workers.clearing import search, study
from workers.errors import StudyError


def giving_up_on(needs_mw, monkeypatch):
    clear_period = study.clear_period

    def flaky(market, method):
        if market.needs.quantity_mw.sum() in needs_mw:
            raise StudyError("The solver gave up (Unknown).")
        return clear_period(market, method)

    monkeypatch.setattr(study, "clear_period", flaky)
    return market([bid("b", 40, 100)], [need(mw, period=str(k)) for k, mw in enumerate([10, 20, 30], 1)])


def test_a_period_that_the_solver_gives_up_on_costs_no_other(monkeypatch):
    result = cleared(giving_up_on([20], monkeypatch))
    assert result.tables["periods"]["failed"].tolist() == [False, True, False]
    assert (result.data["net_cost_eur"], result.data["failed_periods"]) == (400, 1)
    assert "period 2. The solver gave up" in result.data["warnings"][0]


def test_a_run_whose_every_period_fails_does_not_pass_its_audit(monkeypatch):
    _, result = solve(giving_up_on([10, 20, 30], monkeypatch), kind="clearing")
    assert not result.data["audit_passed"] and result.data["failed_periods"] == 3


def test_a_period_that_cannot_balance_costs_no_other():
    borders = [border(period="1"), border(period="2", kind="dc", min_flow_mw=30)]
    result = cleared(market([bid("b", 10, 100)], [need(5)], borders))
    assert accepted(result) == {"b": 5}
    assert "B has 30 MW too much" in result.tables["periods"]["failure"][1]


def ring_of_blocks(zones=25):
    """Every block asks the same, so that only the flows tell the cheapest results apart."""
    rng, names = np.random.default_rng(2), [f"Z{k:02}" for k in range(zones)]
    sizes = {f"{zone}-{k}": int(rng.integers(5, 60)) for zone in names for k in range(6)}
    return tables(
        zones={"zone": names},
        bids=[bid(name, 50, mw, zone=name[:3], least=mw) for name, mw in sizes.items()],
        needs=[need(int(rng.integers(20, 120)), zone=zone) for zone in names],
        borders=[border(start, end, 300) for start, end in zip(names, np.roll(names, 1).tolist(), strict=True)],
    )


def test_the_flow_tie_break_of_25_zones_of_blocks_ends_by_itself_with_the_least_cost(monkeypatch):
    monkeypatch.setattr(search, "MOST_NODES", 50)
    monkeypatch.setattr(search, "TIE_NODES", 5)
    given = ring_of_blocks()
    period = cleared(given, time_limit_s=3600).tables["periods"].iloc[0]
    assert period["proved_best"] and period["net_cost_eur"] == 50 * given["needs"]["quantity_mw"].sum() / 4


@pytest.mark.parametrize("paradoxes", ["best", "remove"])
def test_with_no_time_at_all_a_valid_result_is_kept_and_its_gap_covers_the_optimum(paradoxes):
    given = ring_of_blocks(8)
    period = cleared(given, time_limit_s=0, paradoxes=paradoxes).tables["periods"].iloc[0]
    needed_mw = given["needs"]["quantity_mw"].sum()
    assert period["timed_out"] and period["shortfall_mw"] < 60 < needed_mw
    assert period["net_cost_eur"] - period["gap_eur"] <= 50 * needed_mw / 4 + 1e-3
