import numpy as np
import pytest

from workers.hierarchical.settlement import Links, settle


def test_table_three_of_the_paper_follows_from_its_tables_one_and_two():
    """Papavasiliou et al. (2022). The two rents come from a figure without flows, so they are taken as printed."""
    imbalance_mw = np.array([-328.3, -141.2, -42.6, -208.4, -199.9])
    position_mw = np.array([101.8, 99.8, 49.8, 154.1, 75.7])
    local_price, platform_price = np.array([[35.40, 31.35, 47.25, 45.73, 34.86], [87.64, 87.64, 47.25, 47.25, 87.64]])
    ledger = settle(position_mw, imbalance_mw, platform_price, local_price, (2019, 2 * 6906), hours=1)
    printed = [
        [-70519, 0, 0, 33940, 36579],
        [2019, 0, 0, 0, -2019],
        [6906, 0, 0, 0, -6906],
        [0, 18773, 0, -18773, 0],
        [34555, 0, -34555, 0, 0],
    ]
    assert ledger == pytest.approx(np.array(printed), rel=1e-3)
    assert ledger.sum(axis=0) == pytest.approx([-27039, 18773, -34555, 15167, 27654], rel=1e-3)


def test_rent_is_told_apart_by_how_many_ends_lie_in_the_area():
    links = Links.between(np.array([0, 1, 2]), np.array([1, 2, 3]), np.array([True, True, False, False]))
    assert links.rents_eur_per_h(np.array([10.0, 30, 25, 90]), np.array([5.0, -4, 7])) == (100, 20)
