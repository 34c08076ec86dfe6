import numpy as np
import pytest
from django.urls import reverse

from apps.bids.models import BidBook
from apps.datasets import services
from apps.datasets.kinds import HOLDER
from apps.microgrids.models import Site
from apps.networks.models import Network
from apps.runs import services as runs
from apps.runs.models import Run
from apps.runs.results import open_run
from apps.scenarios import bundled
from tests.apps.setting_up import market, queries_of, text_of
from tests.support import tables
from workers.tables.inputs import BIDS, INPUT_TABLES, ZONES

TYPED = {"text": "007", "number": "1.25", "integer": "15", "choice": "up", "time": "2026-03-01T10:00:00Z"}


def address(name, dataset, table, *more):
    return reverse(name, args=[dataset.slug, dataset.pk, table, *more])


@pytest.mark.parametrize("name", INPUT_TABLES)
def test_a_row_of_any_table_is_added_edited_and_deleted(signed_in, workspace, name):
    table, dataset = INPUT_TABLES[name], services.create(HOLDER[name], workspace, "Mine", {})
    assert "Empty template" in text_of(signed_in.get(dataset.table_url(table)))
    asked = [column for column in table.columns if column.required or column.name in ("zone", "reactance_pu")]
    typed = {column.name: "other" if column.name.startswith("to_") else TYPED[column.type] for column in asked}
    assert "is added" in text_of(signed_in.post(address("row-new", dataset, name), typed, follow=True))
    assert signed_in.get(dataset.get_absolute_url()).status_code == 200
    before = services.load(type(dataset).objects.get())[name]
    url = address("row", dataset, name, dataset.rows(table).get().pk)
    shown = {field.name: field.value() for field in signed_in.get(url).context["form"] if field.value()}
    key = table.key[0]
    signed_in.post(url, shown | {key: "2026-03-02T10:00Z"})
    after = services.load(type(dataset).objects.get())[name]
    assert [column for column in table.names if not before[column].equals(after[column])] == [key]
    assert signed_in.get(f"{url}delete/").status_code == 200 and dataset.rows(table).exists()
    signed_in.post(f"{url}delete/")
    assert services.load(type(dataset).objects.get()) == {}


@pytest.mark.parametrize(
    ("change", "column", "cause"),
    [
        ({"price": "cheap"}, "price", "not a number"),
        ({"zone": "Nort"}, "zone", "Did you mean 'North'?"),
        ({"bid": "dear"}, "bid", "Another row has the same bid"),
        ({"min_quantity_mw": "9"}, "min_quantity_mw", "is above"),
        ({"period": "2026-03-01T10:00Z"}, "period", "one kind throughout"),
    ],
)
def test_a_wrong_cell_is_explained_beside_its_box_and_nothing_is_stored(signed_in, workspace, change, column, cause):
    book = market(workspace).bid_book
    typed = {"bid": "new", "zone": "North", "direction": "up", "price": "1", "quantity_mw": "5"} | change
    page = signed_in.post(address("row-new", book, "bids"), typed)
    assert list(page.context["form"].errors) == [column]
    assert cause in text_of(page)
    assert book.bids.count() == 2


def test_bids_and_borders_follow_a_renamed_zone(signed_in, workspace):
    scenario = market(workspace)
    south = scenario.network.zones.get(zone="South")
    signed_in.post(address("row", scenario.network, "zones", south.pk), {"zone": "Sud"})
    assert scenario.network.borders.get().from_zone == scenario.bid_book.bids.get(bid="cheap").zone == "Sud"


def test_deleting_a_zone_says_what_names_it_and_can_take_those_along(signed_in, workspace):
    scenario = bundled.load_example(workspace, "six-node")
    zone = scenario.network.zones.first()
    url = address("row-delete", scenario.network, "zones", zone.pk)
    assert "in use by 1 row of borders" in text_of(signed_in.get(url))
    signed_in.post(url, {"with_uses": "on"})
    left = set(scenario.network.nodes.values_list("node", flat=True))
    assert len(left) == 3
    assert {end for ends in scenario.network.branches.values_list("from_node", "to_node") for end in ends} == left
    assert set(scenario.bid_book.bids.values_list("node", flat=True)) <= left


def test_a_network_whose_tables_disagree_says_so_in_place_of_its_picture(signed_in, workspace):
    network = market(workspace).network
    signed_in.post(address("row-delete", network, "zones", network.zones.get(zone="South").pk))
    assert "There is no zone 'South'" in text_of(signed_in.get(network.get_absolute_url()))


def test_deleting_a_book_in_use_names_its_scenarios_and_keeps_their_results(signed_in, user, workspace, work):
    scenario = market(workspace, "Winter")
    runs.start(scenario, user)
    work()
    url = reverse("dataset-delete", args=["bid-books", scenario.bid_book_id])
    assert "in use by 1 scenario" in text_of(signed_in.get(url))
    assert BidBook.objects.exists()
    signed_in.post(url)
    assert "Its bid book was deleted" in text_of(signed_in.get(scenario.get_absolute_url()))
    assert list(open_run(Run.objects.get()).input("bids")["bid"]) == ["dear", "cheap"]


@pytest.fixture
def many(workspace):
    random, count = np.random.default_rng(1), 3000
    frame = BIDS.frame(
        {
            "bid": [f"b{number}" for number in range(count)],
            "zone": random.choice(["A", "B", "C"], count),
            "direction": random.choice(["up", "down"], count),
            "price": random.permutation(count) / 8 - 50,
            "quantity_mw": 5.0,
            "period": random.integers(1, 13, count).astype(str),
        }
    )
    return services.create(BidBook, workspace, "Many", {"bids": frame}), frame


def test_filters_sorting_download_and_deletion_select_the_same_rows_as_pandas(signed_in, many):
    book, frame = many
    query = "?zone=B&direction=down&price_from=-10.5&price_to=200&search=B1&sort=-price"
    wanted = frame.query("zone == 'B' and direction == 'down' and -10.5 <= price <= 200 and bid.str.contains('b1')")
    wanted = list(wanted.sort_values("price", ascending=False)["bid"])
    assert len(wanted) > 50
    page = signed_in.get(book.table_url(BIDS) + query + "&page=2").context["page"]
    assert [row.bid for row in page] == wanted[50:100]
    lines = signed_in.get(address("rows-download", book, "bids") + query).content.decode().splitlines()
    assert [line.split(",")[0] for line in lines[1:]] == wanted
    signed_in.post(address("rows-delete", book, "bids") + query)
    assert set(book.bids.values_list("bid", flat=True)) == set(frame["bid"]) - set(wanted)


def test_an_unreadable_filter_is_explained_and_deletes_nothing(signed_in, many):
    book, frame = many
    assert "not a number" in text_of(signed_in.get(book.table_url(BIDS), {"price_from": "low"}))
    signed_in.post(address("rows-delete", book, "bids") + "?price_from=low")
    assert book.bids.count() == len(frame)


def test_a_long_table_takes_as_many_queries_as_a_short_one(signed_in, workspace, many):
    short = market(workspace).bid_book
    assert queries_of(signed_in, many[0].table_url(BIDS)) == queries_of(signed_in, short.table_url(BIDS))


def test_markup_in_names_stays_text(signed_in, workspace):
    network = services.create(Network, workspace, "<i>Grid</i>", tables(zones={"zone": ["<i>A</i>"]}))
    row = address("row", network, "zones", network.zones.get().pk)
    for url in (reverse("datasets", args=["networks"]), network.get_absolute_url(), network.table_url(ZONES), row):
        page = signed_in.get(url).content.decode()
        assert "&lt;i&gt;Grid" in page and "<i>" not in page


def test_the_network_page_gives_the_loading_of_ties_before_balancing(signed_in, workspace):
    given = tables(
        zones={"zone": ["A", "B"]},
        nodes={"node": ["1", "2"], "zone": ["A", "B"], "injection_mw": [90, -90]},
        branches={
            "branch": ["low", "high"],
            "from_node": "1",
            "to_node": "2",
            "reactance_pu": [0.1, 0.2],
            "rating_mw": [40, 80],
        },
    )
    page = text_of(signed_in.get(services.create(Network, workspace, "Two", given).get_absolute_url()))
    assert "1 branch is overloaded" in page
    assert "Highest loading 150" in page  # two thirds of 90 MW on a 40 MW line


def test_the_site_page_takes_prices_from_either_table(signed_in, workspace):
    times = ["2026-03-01T10:00Z", "2026-03-01T11:00Z"]
    given = tables(
        profile={"time": times, "load_kw": [4, 8], "price": [10, None]}, day_ahead={"time": times, "price": [99, 30]}
    )
    page = text_of(signed_in.get(services.create(Site, workspace, "Farm", given).get_absolute_url()))
    assert "Peak load 8" in page and "Mean price 20" in page


def test_borders_are_derived_from_what_the_ties_have_left(signed_in, workspace):
    network = market(workspace).network
    url = reverse("borders-derive", args=[network.pk])
    assert "The borders are unchanged" in text_of(signed_in.post(url, follow=True))
    grid = tables(
        nodes={"node": ["1", "2"], "zone": ["North", "South"], "injection_mw": [30, -30]},
        branches=[{"branch": "tie", "from_node": "1", "to_node": "2", "reactance_pu": 0.1, "rating_mw": 100}],
    )
    services.replace_tables(network, grid)
    signed_in.post(url)
    [(start, forward_mw, backward_mw)] = network.borders.values_list("from_zone", "forward_mw", "backward_mw")
    assert (start, forward_mw, backward_mw) == ("North", pytest.approx(70), pytest.approx(130))


def test_a_border_with_a_row_for_each_period_counts_once_in_a_summary(workspace):
    border = {"border": "Link", "from_zone": "A", "to_zone": "B", "forward_mw": 1, "backward_mw": 1}
    given = tables(zones={"zone": ["A", "B"]}, borders=[border | {"period": period} for period in "123"])
    assert services.create(Network, workspace, "Mine", given).summary == "2 zones, 1 border"
