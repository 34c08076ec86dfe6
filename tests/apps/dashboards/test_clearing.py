import json

import pytest

from apps.dashboards.clearing import STUDY as DASHBOARD
from apps.dashboards.clearing import comparison
from apps.dashboards.figures import plain_figure, script_json
from apps.dashboards.kit.blocks import Chart, Listing, Stats
from apps.dashboards.kit.pages import Page, RunPage
from apps.dashboards.kit.terms import terms_in
from tests.support import ROOT, solve
from tests.workers.clearing.markets import bid, border, market, need, random_day
from workers.clearing.study import STUDY
from workers.clearing.synthetic import european_day

VIEWS = {view.slug: view for view in DASHBOARD.views}
EXAMPLE = ROOT / "apps/scenarios/examples/three-zones"
UNIT = {"unit": "U", "zone": "A", "schedule_mw": 100, "initial_mw": 100, "min_mw": 0, "max_mw": 110}
UNIT |= {"ramp_up_mw_per_min": 9, "ramp_down_mw_per_min": 9}
MARGIN = bid("margin", 50, 100)


def blocks(run, view, **params):
    return VIEWS[view].build(RunPage.of(STUDY, *run, **params))


def sentence(given, name, **params):
    text = blocks(solve(given, kind="clearing"), "bid", bid=name, **params)[0].text
    return text.replace("\N{NO-BREAK SPACE}", " ")


@pytest.fixture(scope="module")
def example():
    return solve(EXAMPLE)


@pytest.mark.parametrize(
    "given",
    [
        lambda: EXAMPLE,
        lambda: european_day(periods=2),
        lambda: random_day(seed=1, periods=4, bids=6),
        lambda: market([bid("idle", 10, 0)]),
    ],
    ids=["example", "25 zones", "random", "nothing to clear"],
)
def test_every_view_opens_with_words_and_draws_its_charts(given):
    run = solve(given(), kind="clearing")
    for view in VIEWS:
        shown = blocks(run, view)
        assert shown[0].text.endswith(".")
        for chart in (block for block in shown if isinstance(block, Chart)):
            assert "data" in json.loads(script_json(plain_figure(chart.figure)))


@pytest.mark.parametrize(
    ("bids", "words"),
    [
        ([bid("mine", 20, 5)], "accepted in full: 5 MW at 50 €/MWh. That is 37.50 € better"),
        ([bid("mine", 50, 100)], "sets the price, 50 €/MWh, and shares what was needed with margin"),
        ([bid("mine", 62.5, 5)], "12.50 €/MWh out of the money"),
        ([bid("mine", 30, 5, "down")], "20 €/MWh out of the money, as it would pay 30 €/MWh"),
        ([bid("mine", 20, 40, least=30)], "minimum of 30 MW is too large"),
        ([bid("mine", 20, 5, exclusive_group="x"), bid("rival", 10, 5, exclusive_group="x")], "rival won its"),
        ([bid("mine", 20, 5, parent="big"), bid("big", 90, 50, least=50)], "its parent, big, was rejected"),
        ([bid("mine", 30, 5, multipart_group="m"), bid("one", 20, 50, least=50, multipart_group="m")], "one had to"),
        ([bid("mine", 30, 5, inclusive_group="i"), bid("two", 99, 5, inclusive_group="i")], "together with two"),
        (
            [bid("mine", 45, 8, least=8), bid("low", 40, 5)],
            "round 1 and then removed as paradoxical: that round's price, 40",
        ),
        (
            [bid("mine", 30, 5, unit="U"), bid("first", 20, 10, unit="U")],
            "cut to nothing by conversion: U can offer 10 MW",
        ),
        ([bid("mine", 30, 5, if_not_activated="gone")], "link fired, as gone was not activated"),
    ],
)
def test_a_bids_page_gives_the_reason_in_a_sentence(bids, words):
    assert words in sentence(market([MARGIN, *bids], [need(10)], units=[UNIT]), "mine")


def test_a_run_without_needs_says_what_to_do_and_draws_no_empty_chart():
    run = solve(market([MARGIN]), kind="clearing")
    overview = blocks(run, "overview")
    assert "add a need" in overview[2].text
    assert [block.title for block in overview if isinstance(block, Chart)] == ["Prices by zone"]
    assert [block.text for block in blocks(run, "settlement")] == ["No money changes hands."]


def test_a_single_period_has_a_bar_for_each_zones_price_even_where_they_are_equal():
    run = solve(market([MARGIN], [need(10, zone="B")], [border()]), kind="clearing")
    [bars] = next(block for block in blocks(run, "overview") if isinstance(block, Chart)).figure.data
    assert (bars.type, list(bars.x[:2]), list(bars.y[:2])) == ("bar", ["A", "B"], [50, 50])


def test_a_page_explains_the_terms_that_it_uses_and_no_others(example):
    def explained(view):
        return {term.name for term in terms_in(blocks(example, view), DASHBOARD.terms)}

    assert explained("settlement") == {"Congestion rent"}
    assert "In the money" in explained("merit-order") - explained("overview")


def test_an_unknown_id_offers_the_ids_that_contain_it(example):
    note, links = blocks(example, "bids", bid="MILL")
    assert "no bid" in note.text
    assert [link.label for link in links.items[:2]] == ["mill-half", "mill-full"]


def test_a_providers_view_totals_volume_revenue_and_missed_profit():
    own = [bid("taken", 20, 4, provider="P"), bid("too-big", 30, 40, least=40, provider="P")]
    run = solve(market([MARGIN, *own], [need(10, period="1"), need(10, period="2")]), kind="clearing")
    stats = next(block for block in blocks(run, "providers", provider="P") if isinstance(block, Stats))
    assert [stat.value for stat in stats.items] == [2, 0, 100, 60, 400]


def test_the_unit_chart_shows_the_room_under_each_limit(example):
    chart = blocks(example, "units", unit="Steam")[1]
    down, up = (dict(zip(trace.y[:2], trace.x, strict=False)) for trace in chart.figure.data)
    assert down == {"Technical limit and reserves": -45, "Ramp rate": -60}
    assert up == {"Technical limit and reserves": 80, "Ramp rate": 60}


def test_the_coupling_sweep_reports_the_saving_and_the_share_netted():
    bids = [bid("up", 80, 100), bid("down", 20, 100, "down", "B")]
    given = market(bids, [need(40), need(30, "down", "B", tolerance_mw=4)], [border()])
    variants = comparison.COUPLING.variants({}, {})
    runs = [RunPage.of(STUDY, *solve(given, kind="clearing", **options), name) for name, options in variants.items()]
    shown = comparison.compare(Page(), runs)
    # Alone: 40 MW up at 80, 34 MW down at 20. Coupled: 6 MW up. Without the band: 10 MW up.
    assert [stat.value for stat in shown[1].items] == pytest.approx([510, 85, 100, 80])
    assert next(block for block in shown if isinstance(block, Listing)).frame["run_1"].tolist() == [800, -170, 0]


def test_the_coupling_sweep_says_how_much_of_the_saving_is_the_price_cap():
    given = market([bid("up", 80, 100, "up", "B")], [need(4)], [border()])
    variants = comparison.COUPLING.variants({}, {})
    runs = [RunPage.of(STUDY, *solve(given, kind="clearing", **options), name) for name, options in variants.items()]
    assert "99,999 € is the price cap on 1 MWh" in comparison.compare(Page(), runs)[0].text.replace("\xa0", " ")


def test_the_model_download_leaves_out_the_removed_bids_unless_the_first_round_is_asked_for(example):
    def model(**params):
        return DASHBOARD.exports[0].build(RunPage.of(STUDY, *example, period="2025-03-03T08:00:00Z", **params))

    assert b"mill_half" in model(round="first").content
    assert b"mill_half" not in model().content
    assert model(format="mps").name.endswith(".mps")
