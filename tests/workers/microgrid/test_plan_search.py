from dataclasses import replace

import pytest

from tests.support import tables
from tests.workers.microgrid.sites import noisy_days, short_days, site_and_terms
from workers.microgrid import plan_search
from workers.microgrid.plan import Planner
from workers.microgrid.recourse import Recourse


def searched(planner):
    first = plan_search.search(planner.plan, Recourse(planner.problem), planner.relaxed())
    assert first is not None, "the cuts did not settle"
    return first


@pytest.mark.parametrize(
    "changes",
    [{}, {"peak_eur_per_kw": 10}, {"efficiency": 0.5, "delivery_tolerance": 0}, {"intraday_factor": 5}],
    ids=["as drawn", "dear peak", "slow to recover", "dear to deviate"],
)
@pytest.mark.parametrize("seed", [0, 3, 6, 7])
def test_where_calls_bind_the_cuts_reach_the_literal_optimum(seed, changes):
    site, terms = short_days(seed)
    planner = Planner(site, replace(terms, **changes))
    literal_eur, first = planner.worst_case_cost_eur(planner.decide("literal")), searched(planner)
    assert planner.worst_case_cost_eur(planner.relaxed()) < literal_eur - 0.01
    assert planner.worst_case_cost_eur(first) == pytest.approx(literal_eur, abs=2e-4)
    assert planner.respond(list(planner.plan.scenarios), first)[1].max() == pytest.approx(literal_eur, abs=2e-4)


def test_two_days_of_unpaid_calls_settle_in_a_few_rounds(monkeypatch):
    monkeypatch.setattr(plan_search, "MOST_ROUNDS", 20)
    planner = Planner(*site_and_terms(tables(profile=noisy_days(0)), {"activation_eur_per_kwh": 0}))
    assert planner.worst_case_cost_eur(searched(planner)) > planner.worst_case_cost_eur(planner.relaxed()) + 1


def test_if_the_cuts_do_not_settle_the_literal_lp_answers(monkeypatch):
    planner = Planner(*short_days(0))
    settled_eur = planner.worst_case_cost_eur(planner.decide("fast"))
    monkeypatch.setattr(plan_search, "MOST_ROUNDS", 1)
    assert planner.worst_case_cost_eur(planner.decide("fast")) == pytest.approx(settled_eur, abs=2e-4)
