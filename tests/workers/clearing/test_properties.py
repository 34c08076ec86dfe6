import pandas as pd
import pytest

from tests.workers.clearing.brute_force import least_cost_eur
from tests.workers.clearing.markets import cleared, random_day
from workers.clearing import screening, search, study


def assert_same(one, other, names=None):
    for name in names or one.tables:
        pd.testing.assert_frame_equal(one.tables[name], other.tables[name], atol=1e-6, rtol=0)


def test_small_random_markets_cost_what_brute_force_finds():
    day = random_day(seed=11, periods=28, bids=5)
    result = cleared(day, paradoxes="remove")
    removed = result.tables["activations"].query("status == 'removed_as_paradoxical'")
    assert len(removed)
    for row in result.tables["periods"].itertuples():
        assert row.first_round_cost_eur == pytest.approx(least_cost_eur(day, row.period), abs=1e-3)
        if without := set(removed["bid"][removed["period"] == row.period]):
            assert row.net_cost_eur == pytest.approx(least_cost_eur(day, row.period, without), abs=1e-3)


@pytest.fixture(scope="module")
def deep_books():
    day = random_day(seed=5, periods=9, bids=45, needs_mw=60)
    return day, cleared(day, algorithm="literal")


def test_screening_brings_back_every_bid_that_matters_however_few_it_starts_with(deep_books, monkeypatch):
    day, literal = deep_books
    monkeypatch.setattr(screening, "NEAR_BIDS", 1)
    monkeypatch.setattr(screening, "NEAR_BIDS_PER_ZONE", 0)
    monkeypatch.setattr(screening, "rough_prices", lambda market: screening.np.full(len(market.zones), 10.0))
    assert_same(cleared(day, paradoxes="remove"), literal)


def test_a_search_handed_over_to_highs_finds_the_same(deep_books, monkeypatch):
    day, literal = deep_books
    monkeypatch.setattr(search, "MOST_NODES", 2)
    assert_same(cleared(day, paradoxes="remove"), literal)


def test_row_order_changes_nothing_even_among_ties():
    day = random_day(seed=3, periods=12, bids=14, coarse=True)
    shuffled = {name: frame.sample(frac=1, random_state=1, ignore_index=True) for name, frame in day.items()}
    assert_same(cleared(day), cleared(shuffled))


def test_the_number_of_workers_and_batches_changes_nothing(monkeypatch):
    day = random_day(seed=4, periods=4, bids=14, coarse=True)
    alone = cleared(day)
    monkeypatch.setitem(study.PART_WEIGHT, "fast", 1)
    assert_same(alone, cleared(day, jobs=2))
