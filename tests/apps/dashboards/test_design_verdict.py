"""The comparison's verdict, and its pages for the new designs, a day and a history of flows."""

from functools import cache

import pandas as pd
import pytest

from apps.dashboards.hierarchical import STUDY as DASHBOARD
from apps.dashboards.hierarchical.actions import APPLY_TIE_BOUNDS
from apps.kit.blocks import Answer, Heading, Note, Waiting
from tests.apps.dashboards.test_hierarchical import VIEWS, listing, page, small
from tests.workers.grid.test_limits import twin_lines
from tests.workers.hierarchical.cases import BIDS, chain
from tests.workers.hierarchical.test_day import day
from tests.workers.hierarchical.test_delivery import BLOCK, FAR
from tests.workers.hierarchical.test_safe_designs import sold_twice
from tests.workers.hierarchical.test_tie_trials import history
from tests.workers.hierarchical.test_verdict import GROUP, give_up
from workers.hierarchical import ALL_DESIGNS
from workers.hierarchical.pricing import Pricing
from workers.tables import read_options


def answer(run, view="comparison"):
    return " ".join(VIEWS[view](run)[0].text.split())


def stats(run):
    return {stat.label: stat.value for stat in DASHBOARD.headline(run)}


def test_equal_designs_are_called_a_tie():
    run = page(small(chain({"c": -20}), designs="merit_order,tight"))
    assert answer(run).endswith("“Merit order” and “Tight curve” tie as the cheapest safe design.")
    assert stats(run)["Best design"] == "A tie of 2"


def test_a_design_that_overloads_is_not_recommended():
    run = page(small(sold_twice(), designs="merit_order,tight"))
    assert "No design is safe" in answer(run)
    assert "Best design" not in stats(run)


def test_what_a_tso_can_do_alone_is_told_beside_what_a_platform_could():
    run = page(small(designs="merit_order,bid_filtering,hybrid"))
    assert (stats(run)["Best design"], stats(run)["Best for a TSO alone"]) == ("Hybrid", "Bid filtering")


def test_a_design_without_an_offer_is_shown_as_that():
    run = page(small(chain(bids=[BIDS[0], BIDS[2]]), designs="opf,merit_order,bid_filtering"))
    table = listing(VIEWS["comparison"](run), "Each design").frame
    assert list(table["standing"]) == ["Benchmark", "Unsafe", "No offer"]
    assert "No design that is ranked is safe" in answer(run)


def test_an_overloaded_line_group_and_an_outage_are_named():
    run = page(small(twin_lines() | GROUP, designs="merit_order,tight", security="n-1"), design="merit_order")
    assert "Line group cut" in set(listing(VIEWS["comparison"](run), "Overloads").frame["branch"])
    assert "one after the loss of other, other after the loss of one and line group cut" in answer(run, "steps")


def test_the_limits_after_an_outage_that_hold_a_design_back_are_named():
    blocks = VIEWS["steps"](page(small(twin_lines(), designs="tight", security="n-1")))
    notes = [block.text for block in blocks if isinstance(block, Note)]
    assert notes == ["In Home, no room is left on one after the loss of other and other after the loss of one."]


def test_a_position_that_prices_at_the_cap_dominate_comes_with_its_median():
    def said(*imbalances_mw):
        given = sold_twice(imbalances_mw)
        given["borders"]["forward_mw"] = 100.0
        return answer(page(small(given, designs="merit_order")), "money")

    assert "median" not in said(-50, -80, -150)
    assert "the median sample gives 0 €" in said(-50, -80, -900)


def test_one_hour_is_singular():
    assert "overloads Home for 1 hour." in answer(
        page(small(day(), designs="merit_order", bid_period="all", hours=0.5))
    )


@cache
def whole_day():
    return small(day(), designs=list(ALL_DESIGNS), bid_period="all", domain=1)


def test_a_day_leads_with_its_euros_and_overloaded_hours():
    assert answer(page(small(day(), designs="merit_order,hybrid", bid_period="all"))) == (
        "Over 3 periods (0.75 hours), “Merit order” costs 375 € and overloads Home for 0.5 hours. “Hybrid” is the "
        "cheapest safe design, costing 225 € more. The area is then overloaded at no time. "
        "A TSO alone does best with "
        "“Merit order”; that still leaves an overload for 0.5 hours, and costs 225 € less."
    )


@pytest.mark.parametrize("view", ["period", "samples", "steps", "money"])
def test_the_other_pages_of_a_day_open_at_its_worst_period_or_the_one_chosen(view):
    assert answer(page(whole_day()), view).startswith("In period 3, ")
    assert answer(page(whole_day(), period="2"), view).startswith("In period 2, ")


@pytest.mark.parametrize("design", ["bid_blocking", "limited", "hybrid"])
def test_a_new_design_is_followed_through_all_six_steps(design):
    blocks = VIEWS["steps"](page(whole_day(), design=design))
    assert sum(isinstance(block, Heading) for block in blocks) == 6


def test_the_tie_bounds_of_a_day_hold_all_its_periods():
    assert "of these 3 samples" in answer(page(whole_day()), "ties")


def test_bounds_from_a_history_are_shown_first_and_applied():
    run = page(small(chain() | history(), designs="merit_order", coverage=1))
    assert "of these 50 times" in answer(run, "ties")
    applied = APPLY_TIE_BOUNDS.perform(run, read_options(APPLY_TIE_BOUNDS.fields, {})).tables["tie_bounds"]
    assert applied.to_numpy().tolist() == [["tie", -12, 12]]


def test_bounds_that_are_still_being_tried_claim_no_share():
    run = page(small(designs="merit_order"))
    run._load_detail = lambda name, asked, meanwhile: Waiting(meanwhile, True)
    blocks = VIEWS["ties"](run)
    assert isinstance(blocks[0], Answer)
    assert "once applied" not in blocks[0].text
    assert any(isinstance(block, Waiting) for block in blocks)
    assert APPLY_TIE_BOUNDS.perform(run, read_options(APPLY_TIE_BOUNDS.fields, {})).name.endswith("not tried out")


def test_a_day_with_a_period_that_cannot_be_balanced_does_not_pass_for_the_whole():
    given = day()
    borders = pd.concat(given["borders"].assign(period=period) for period in "123").reset_index(drop=True)
    borders.loc[1, ["forward_mw", "min_flow_mw"]] = 900
    run = page(small(given | {"borders": borders}, designs="merit_order", bid_period="all"))
    assert "in the 2 periods that it could balance" in answer(run)


def test_a_design_without_prices_is_shown_up_to_its_flows(monkeypatch):
    monkeypatch.setattr(Pricing, "solve", give_up)
    run = page(small(chain(), designs="merit_order,tight"))
    assert "“Tight curve” removes every overload" in answer(run)
    assert answer(run, "money").startswith("Under “Merit order”")
    steps = [block.text for block in VIEWS["steps"](run) if isinstance(block, Heading)]
    assert steps[-1] == "4. Power flows"


def test_a_position_that_was_not_delivered_is_told():
    blocks = VIEWS["steps"](page(small(chain({"c": -40}, [BLOCK, FAR]), designs="tight")))
    captions = " ".join(" ".join(getattr(block, "caption", "").split()) for block in blocks)
    assert "stay unbalanced" in blocks[0].text
    assert "Cleared at 40.0 MW and 30 €/MWh. The rules of its bids allow no nearer than 0.0 MW." in captions
