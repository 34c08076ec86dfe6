import json

import numpy as np
import pytest

from apps.dashboards.clearing import STUDY as DASHBOARD
from apps.dashboards.clearing import comparison
from apps.dashboards.figures import plain_figure, script_json
from apps.dashboards.kit.blocks import Chart, Links, Listing, Note, Stats
from apps.dashboards.kit.pages import Page, RunPage
from apps.dashboards.kit.terms import terms_in
from tests.support import ROOT, solve
from tests.workers.clearing.markets import bid, border, market, need, random_day
from tests.workers.clearing.test_limits import giving_up_on
from workers.clearing.study import STUDY
from workers.clearing.synthetic import european_day
from workers.errors import StudyError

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


def words(shown, kind=Note):
    return " ".join(block.text for block in shown if isinstance(block, kind)).replace("\N{NO-BREAK SPACE}", " ")


@pytest.mark.parametrize(
    ("bids", "ending"),
    [
        ([bid("mine", 20, 40, least=30)], "No activation that balances the zones has room for it."),
        (
            [bid("mine", 45, 30, least=30), bid("sink", 5, 50, "down")],
            "With it in, the period's net cost would have been 312.50 €, which is 187.50 € more.",
        ),
        (
            [bid("mine", 45, 8, least=8), bid("low", 40, 5)],
            "With it in, the period would have cost 2.50 € less, but it would have lost 10 €.",
        ),
        (
            [bid("mine", 25, 3, least=3), bid("other", 30, 5, least=5), bid("low", 29, 4)],
            "With it in, the period would have cost 8.25 € less, but other would have lost 1.25 €.",
        ),
    ],
)
def test_a_rejected_blocks_page_says_what_it_would_have_cost_or_who_would_have_lost(bids, ending):
    assert sentence(market([MARGIN, *bids], [need(10)]), "mine").endswith(ending)


def test_a_bids_page_names_the_group_or_the_limit_that_made_it_unavailable():
    pump = bid("pump", 20, 10, max_duration_min=15, resting_min=30, inclusive_group="pair")
    given = market(
        [MARGIN, pump, bid("late", 5, 5, period="2", if_activated="pair")], [need(8, period=k) for k in "123"]
    )
    assert "as pair was activated" in sentence(given, "late")
    assert "past its maximum duration" in sentence(given, "pump", period="2")
    assert "still resting" in sentence(given, "pump", period="3")


def test_the_overview_says_what_the_best_result_saved_and_a_kept_block_says_so_too():
    blocks_ = [bid("c", 100, 10, least=10), bid("d", 131, 30, least=30), bid("e", 143, 30, least=30)]
    given = market([bid("a", 84, 15), bid("b", 95, 20), bid("peak", 1000, 500), *blocks_], [need(104)])
    best, looped = (blocks(solve(given, kind="clearing", paradoxes=rule), "overview") for rule in ("best", "remove"))
    assert words(best).endswith("the best result saves 12,945 €, in 1 period. The result is proved best.")
    assert "uses the paper's loop" in words(looped)
    assert sentence(given, "d").endswith("The paper's loop would have removed it in round 1.")


def test_the_overview_warns_of_a_band_that_supplied_energy_and_offers_the_other_rule():
    bids = [bid("a", 20, 100, "down"), bid("b", 100, 100, zone="B")]
    given = market(bids, [need(1, "down", tolerance_mw=50), need(50, zone="B")], [border()])
    shown = blocks(solve(given, kind="clearing"), "overview")
    assert "in A supplied 12.5 MWh that nobody produced" in words(shown)
    assert next(block for block in shown if isinstance(block, Links)).items[0].url.endswith("/sweeps/bands/")
    variants = DASHBOARD.sweeps[1].variants({}, {})
    runs = [RunPage.of(STUDY, *solve(given, kind="clearing", **options), name) for name, options in variants.items()]
    assert [run.summary["net_cost_eur"] for run in runs] == [-5, 1225]
    assert "In Published band, tolerance bands stand in for 12.5 MWh" in words(comparison.compare(Page(), runs))
    assert not words(VIEWS["overview"].build(runs[1]))


def test_the_overview_keeps_the_money_paid_apart_from_the_shortfall_penalty():
    answer, stats, *_ = blocks(solve(market([bid("b", 40, 6)], [need(10)]), kind="clearing"), "overview")
    assert "a cost of 60 €. 1 MWh of unserved need adds a penalty of 99,999 €." in words([answer], type(answer))
    assert [stat.value for stat in stats.items[:3]] == [100_059, 60, 99_999]


@pytest.mark.parametrize("failing_mw", [[20], [10, 20, 30]])
def test_a_failed_period_is_listed_with_its_model_and_breaks_no_view(failing_mw, monkeypatch):
    run = solve(giving_up_on(failing_mw, monkeypatch), kind="clearing")
    listing = next(block for block in blocks(run, "overview") if isinstance(block, Listing))
    assert listing.links["model"]({"period": "2"}).endswith("exports/model/?period=2")
    assert DASHBOARD.exports[0].build(RunPage.of(STUDY, *run, period="2")).name == "period-2.lp"
    for view in VIEWS:
        try:
            assert blocks(run, view, period="2", bid="b")[0].text.endswith(".")
        except StudyError as error:
            assert len(failing_mw) == 3 and "No period could be cleared" in str(error)


@pytest.mark.parametrize("view", ["overview", "balance", "providers"])
def test_no_line_or_bar_is_drawn_across_a_failed_period(view, monkeypatch):
    run = solve(giving_up_on([20], monkeypatch), kind="clearing")
    traces = [trace for block in blocks(run, view) if isinstance(block, Chart) for trace in block.figure.data]
    priced = [trace for trace in traces if not np.isnan(trace.y).all()]
    assert {(tuple(trace.x), tuple(np.isnan(trace.y))) for trace in priced} == {((1, 2, 3), (False, True, False))}


def test_a_zone_that_shares_the_cap_with_a_short_one_stays_out_of_the_mean_prices():
    needs = [need(50, zone="B", period="1"), need(120, zone="B", period="2")]
    run = solve(market([bid("b", 80, 100)], needs, [border(mw=500)]), kind="clearing")
    assert run[1].tables["prices"]["price"].dropna().tolist() == [80, 80, 99_999, 99_999]
    zones = next(block for block in blocks(run, "overview") if isinstance(block, Listing))
    assert zones.frame["mean_price"].dropna().tolist() == [80, 80]
