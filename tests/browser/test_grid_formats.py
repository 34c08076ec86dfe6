"""From the grid file that a TSO has, and no other, to a curve that is secure against outages."""

import csv
import io
import re

import pytest
from playwright.sync_api import expect

from tests.browser.driving import PHONE, barriers, open_tab, overflows, settled
from tests.support import shared
from tests.workers.grid.exchange_files import pypsa


def stored(page, files):
    page.goto("/uploads/new/")
    page.locator("input[type=file]").set_input_files(files)
    page.get_by_role("button", name="Upload", exact=True).click()
    page.get_by_role("button", name="Store").click()
    return page.get_by_role("button", name="Run", exact=True)


@pytest.mark.parametrize(
    ("file", "limit"),
    [
        ("cgmes2_microgrid_be_nl.zip", "NL-TR2_1 after the loss of NL-Line_4"),
        ("ucte_x_nodes.uct", r"TL FR2X \(XFRDE11\s+FFR2AA1\s+1\) after the loss of TL DE2X"),
    ],
    ids=["CGMES", "UCTE"],
)
def test_a_grid_file_alone_reaches_a_curve_under_n_1_that_names_its_limit(page, server, file, limit):
    stored(page, shared(f"data/grid-formats/{file}")).click()
    page.get_by_role("button", name="(N-1)").click()
    expect(page.locator(".answer")).to_contain_text(re.compile(f"under N-1.*limited by {limit}"))
    open_tab(page, "Unsafe bids")
    assert not re.search(r"[0-9a-f]{8}-[0-9a-f]{4}", page.locator("main").inner_text())
    run = re.search(r"/runs/(\d+)/", page.url)[1]
    rows = csv.DictReader(io.StringIO(server.call("GET", f"runs/{run}/results/bid_safety.csv").decode("utf-8-sig")))
    assert all(row["node_name"] and row["node_name"] != row["node"] for row in rows)


def test_a_slider_moves_the_map_through_the_periods(page):
    files = [{"name": name, "mimeType": "text/csv", "buffer": text.encode()} for name, text in pypsa().items()]
    expect(stored(page, files)).to_be_visible()
    page.goto("/networks/")
    page.get_by_role("link", name=re.compile("^Case of")).first.click()
    settled(page)
    expect(page.locator(".answer")).to_have_text("No branch is overloaded before balancing.")
    expect(page.get_by_role("figure")).to_contain_text("Outlines: entsoe-py")
    page.get_by_role("slider").press("End")
    expect(page.locator(".answer")).to_have_text("1 branch is overloaded before balancing.")
    expect(page.get_by_role("slider")).to_be_focused()
    page.set_viewport_size(PHONE)
    settled(page)
    assert barriers(page) == [] and not overflows(page)
