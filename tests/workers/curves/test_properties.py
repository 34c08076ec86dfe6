"""Random grids against the models written out separately."""

from itertools import pairwise

import numpy as np
import pytest

from tests.workers.curves.oracle import Oracle, random_case
from workers.curves.book import Book
from workers.curves.rsf import ResidualSupply
from workers.curves.worst_case import steps, worst_case_curve
from workers.grid import Grid


def telling_exports(curve, random):
    """Zero, some within each piece, and one just beyond each end."""
    exports = [0.0, random.uniform(-40, 40)]
    for piece in curve.pieces:
        low, high = piece.export_mw[[0, -1]]
        exports += [low - 0.01, high + 0.01, *random.uniform(low, high, 2)]
    return exports


def setup(seed, **shape):
    case, random = random_case(seed, **shape), np.random.default_rng(seed)
    coordination = random.choice(["tight", "loose"])
    return Book(Grid(case), "own"), coordination, Oracle(case, "A", coordination), random


def critical_domain(book, coordination):
    """Around the largest domain that works, the grid is congested. A lone tie line has no such domain."""
    return worst_case_curve(book, "A", 20, coordination).largest_domain or 0.8


@pytest.mark.parametrize("seed", range(14))
def test_the_fast_worst_case_equals_enumeration_at_arbitrary_exports(seed, monkeypatch):
    book, coordination, oracle, random = setup(seed)
    domain = critical_domain(book, coordination) * random.uniform(0.7, 1.1)
    monkeypatch.setattr(steps, "FEW_TIES", 8 * (seed % 2))  # every other goes the way of a large area
    outcome = worst_case_curve(book, "A", domain, coordination)
    exports = telling_exports(outcome.curve, random)
    assert outcome.exact
    np.testing.assert_allclose(outcome.curve.cost(exports), [oracle.worst_case(x, domain) for x in exports], atol=1e-3)


@pytest.mark.parametrize("seed", range(6))
def test_the_edges_alone_find_the_curve_without_the_ascent(seed, monkeypatch):
    book, coordination, _, _ = setup(seed, ties=6)
    domain = 0.9 * critical_domain(book, coordination)
    expected = worst_case_curve(book, "A", domain, coordination).curve
    monkeypatch.setattr(steps.Search, "survey", lambda search, deadline: None)
    exports = np.linspace(-50, 50, 401)
    found = worst_case_curve(book, "A", domain, coordination).curve
    np.testing.assert_allclose(found.cost(exports), expected.cost(exports), atol=1e-3)


@pytest.mark.parametrize("seed", range(8))
def test_a_wider_domain_is_never_cheaper(seed):
    book, coordination, _, _ = setup(seed)
    domains, exports = critical_domain(book, coordination) * np.array([0.5, 0.9, 1.1]), np.linspace(-60, 60, 481)
    curves = [worst_case_curve(book, "A", domain, coordination) for domain in domains]
    for narrow, wide in pairwise(curves):
        # Beyond the narrow domain's reach there are no tie flows to compare.
        within = exports[(exports >= narrow.search.range_mw[0]) & (exports <= narrow.search.range_mw[1])]
        cheap, dear = (np.nan_to_num(outcome.curve.cost(within), nan=np.inf) for outcome in (narrow, wide))
        assert len(within)
        assert (dear >= cheap - 1e-4).all()


@pytest.mark.parametrize("seed", range(4))
def test_bounds_enclose_the_exact_curve(seed, monkeypatch):
    book, coordination, _, _ = setup(seed, ties=5)
    exports = np.linspace(-60, 60, 481)
    domain = 0.9 * critical_domain(book, coordination)
    exact = worst_case_curve(book, "A", domain, coordination).curve.cost(exports)
    monkeypatch.setattr(steps, "FEW_TIES", 0)
    monkeypatch.setattr(steps, "MOST_PARTS", 0)
    monkeypatch.setattr(steps, "RULE_SLABS", 4)
    outcome = worst_case_curve(book, "A", domain, coordination)
    lower, upper = (outcome.lower or outcome.curve).cost(exports), outcome.curve.cost(exports)
    lower, exact, upper = (np.nan_to_num(costs, nan=np.inf) for costs in (lower, exact, upper))
    assert (lower <= exact + 1e-3).all()
    assert (exact <= upper + 1e-3).all()


@pytest.mark.parametrize("seed", range(6))
def test_the_largest_domain_works_and_a_slightly_larger_one_does_not(seed):
    book, coordination, oracle, _ = setup(seed, ties=3, plain=True)
    outcome = worst_case_curve(book, "A", 20, coordination)
    assert not outcome.curve.offered
    assert np.isfinite(oracle.worst_case(0, outcome.largest_domain))
    assert np.isnan(oracle.worst_case(0, outcome.largest_domain * 1.002 + 1e-4))


@pytest.mark.parametrize("seed", range(12))
def test_the_exact_rsf_equals_the_lp_at_arbitrary_exports(seed):
    book, coordination, oracle, random = setup(seed)
    imbalance_mw = random.normal(0, 6, len(book.grid.nodes)) * (seed % 2)
    curve = ResidualSupply(book, "x0").curve("A", coordination, imbalance_mw)
    exports, imbalances = telling_exports(curve, random), dict(zip(book.grid.node_names, imbalance_mw, strict=True))
    np.testing.assert_allclose(curve.cost(exports), [oracle.rsf(x, "x0", imbalances) for x in exports], atol=1e-3)


@pytest.mark.parametrize("seed", range(6))
def test_fast_and_literal_sample_the_rsf_alike(seed):
    book, coordination, _, _ = setup(seed)
    fast, literal = (
        ResidualSupply(book, "x0", algorithm).curve("A", coordination, breakpoints=21).pieces[0]
        for algorithm in ("fast", "literal")
    )
    np.testing.assert_allclose(fast, literal, atol=1e-3)
    assert len(fast.export_mw) == 21
    assert np.ptp(np.diff(fast.export_mw)) < 1e-9
    assert np.abs(fast.export_mw).min() < 1e-9
