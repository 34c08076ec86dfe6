import pandas as pd
import pytest

from tests.workers.microgrid.sites import at
from workers.errors import StudyError
from workers.microgrid.market import Offer, bids_of, calls_of, pools_in
from workers.tables.problems import InputError


def offer(reserve_kw, first=0, price=400.0, direction="up"):
    return Offer(
        direction, price, pd.Series(reserve_kw, pd.date_range(at(first), periods=len(reserve_kw), freq="15min"))
    )


def test_sites_add_up_at_the_price_of_the_dearest_one_taking_part():
    bids = bids_of([offer([10, 10, 0, 0]), offer([5, 5, 0], 1, price=250.0)], "Pool", "HR", copies=100)
    assert bids["quantity_mw"].tolist() == [1, 1.5, 0.5]
    assert bids["price"].tolist() == [400, 400, 250]
    assert bids["period"].tolist() == ["2026-05-04T00:00:00Z", "2026-05-04T00:15:00Z", "2026-05-04T00:30:00Z"]


@pytest.mark.parametrize("first_period", ["", "7", "2030-01-01T12:00+01:00"])
def test_activations_return_to_the_sites_own_time_as_its_share(first_period):
    mine = offer([10, 10, 10, 8, 8])
    bids = pd.concat([bids_of([mine], name, "HR", copies=50, first_period=first_period) for name in ("A", "B")])
    activations = bids.assign(accepted_mw=[0, 0.5, 0.5, 0.1, 0, *[0.4] * 5])
    assert pools_in(mine, bids) == ["A", "B"]
    assert calls_of(mine, activations, "A").to_numpy().tolist() == [[at(1), 10, 30], [at(3), 2, 15]]


def test_what_cannot_be_bid_is_refused():
    with pytest.raises(StudyError, match="sells no reserve"):
        bids_of([offer([0, 0])], "A", "HR")
    with pytest.raises(StudyError, match="each direction"):
        bids_of([offer([1]), offer([1], direction="down")], "A", "HR")
    with pytest.raises(InputError, match="first_period"):
        bids_of([offer([1])], "A", "HR", first_period="2026-05-04T10:07Z")
