import numpy as np
import pandas as pd
import pytest
from scipy import stats

from workers.hierarchical.statistics import cost_gaps, half_interval
from workers.hierarchical.tie_bounds import held_out_share, suggest_bounds, within


def test_the_interval_is_students():
    values = pd.Series([3.0, 9, 4, 1, 7])
    interval = stats.ttest_1samp(values, 0).confidence_interval(0.95)
    assert half_interval(values) == pytest.approx((interval.high - interval.low) / 2)


def test_an_import_offered_above_its_delivery_cost_has_a_positive_gap():
    """The merit order's exports and the ±0.25 imports in Table I of Karangelos and Papavasiliou."""
    samples = {"area_export_mw": [18, -8, 0], "offer_cost_eur_per_h": [450, -170, 0]}
    gaps = cost_gaps(pd.DataFrame(samples).assign(design="d", delivery_cost_eur_per_h=[470, -200, 9]))
    assert list(gaps["gap_pct"]) == pytest.approx([-100 * 20 / 470, 15])
    assert list(gaps["covered_pct"]) == [0, 100]


@pytest.mark.parametrize("share", [0.5, 0.9, 0.99])
def test_suggested_bounds_hold_their_share_of_fresh_samples_on_all_ties_at_once(share):
    random = np.random.default_rng(3)
    seen, fresh = np.split(random.normal(size=(11_000, 6)) @ random.normal(0, 20, (6, 6)) + 15, [1000])
    bounds = suggest_bounds(seen, share)
    assert share <= within(seen, *bounds).mean() <= share + 0.02
    assert within(fresh, *bounds).mean() == pytest.approx(share, abs=0.04)
    assert held_out_share(seen, share) == pytest.approx(within(fresh, *bounds).mean(), abs=0.04)


def test_suggested_bounds_always_allow_no_change():
    low_mw, high_mw = suggest_bounds(np.array([[50.0, -9], [52, -8], [51, -7]]), 1)
    assert (low_mw[0], high_mw[1]) == (0, 0)
