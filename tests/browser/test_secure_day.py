"""A TSO's analyst, from a grid file and a day's bid document to what can be offered at 14:15, and how."""

import re

import pandas as pd
from playwright.sync_api import expect

from tests.browser.driving import PHONE, barriers, open_tab, overflows, settled, upload_and_run
from tests.support import tables
from tests.workers.hierarchical.test_day import day
from workers.tables import bid_document, case_zip, read_files

# Two parallel lines of 100 MW carry 80 MW from bus 1 to bus 2, and a tie leads on to the load.
GRID = """function mpc = twin
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
1 3 0 0 0 0 1 1 0 380 1 1.1 0.9;
2 1 0 0 0 0 1 1 0 380 1 1.1 0.9;
3 1 80 0 0 0 2 1 0 380 1 1.1 0.9;
];
mpc.gen = [1 80 0 0 0 1 100 1 300 0];
mpc.branch = [
1 2 0 0.1 0 100 0 0 0 0 1;
1 2 0 0.1 0 100 0 0 0 0 1;
2 3 0 0.1 0 500 0 0 0 0 1;
];
"""


def files():
    periods = pd.date_range("2026-03-02T14:00Z", periods=4, freq="15min").strftime("%Y-%m-%dT%H:%M:%SZ")
    bids = [
        {
            "bid": f"{unit}{k}",
            "unit": unit,
            "zone": "DE",
            "direction": "up",
            "price": 30,
            "quantity_mw": mw,
            "period": p,
        }
        for k, p in enumerate(periods)
        for unit, mw in (("behind", 200), ("beside", 10 * (k + 1)))
    ]
    contents = {
        "twin.m": GRID.encode(),
        "day.xml": bid_document(tables(bids=bids)["bids"]),
        "resources.csv": b"unit,node\nbehind,1\nbeside,2\n",
    }
    return [{"name": name, "mimeType": "text/plain", "buffer": content} for name, content in contents.items()]


def test_an_analyst_learns_what_is_safe_at_a_quarter_past_two_and_downloads_the_days_offers(page):
    page.goto("/uploads/new/")
    page.locator("input[type=file]").set_input_files(files())
    page.get_by_role("button", name="Upload", exact=True).click()
    page.get_by_role("button", name="Store").click()
    page.get_by_role("button", name="Run", exact=True).click()
    answer = page.locator(".answer")
    expect(answer).to_contain_text(re.compile(r"on the intact grid, zone Z1 can offer 130 to 160\sMW up"))
    page.get_by_role("button", name="(N-1)").click()
    expect(answer).to_contain_text(re.compile(r"under N-1, zone Z1 can offer 30 to 60\sMW up"))
    settled(page)
    assert barriers(page) == []

    page.get_by_role("link", name="14:15").last.click()
    expect(answer).to_contain_text(re.compile(r"At 14:15.*export 40\sMW.*limited by L\d after the loss of L\d"))
    open_tab(page, "Unsafe bids")
    expect(answer).to_contain_text(re.compile("At 14:15.*1 of the 2 bids"))
    expect(page.get_by_role("row", name="behind1")).to_contain_text("20")
    assert barriers(page) == []

    page.set_viewport_size(PHONE)
    open_tab(page, "Day")
    assert not overflows(page)
    page.get_by_role("link", name="bid document").click()
    with page.expect_download() as download:
        page.get_by_role("button", name="Download").click()
    offered = read_files({"offers.xml": download.value.path().read_bytes()}).tables["bids"]
    assert offered["quantity_mw"].tolist() == [30, 40, 50, 60]


def test_a_day_of_designs_leads_from_its_verdict_to_the_bids_that_were_blocked(page):
    settings = {"kind": "hierarchical", "area": "Home", "bid_period": "all", "designs": ["merit_order", "bid_blocking"]}
    upload_and_run(page, [{"name": "day.zip", "mimeType": "application/zip", "buffer": case_zip(settings, day())}])
    answer = page.locator(".answer")
    expect(answer).to_contain_text(re.compile(r"overloads Home for 0.5\shours. “Bid blocking” is the cheapest safe"))
    page.get_by_role("button", name="(N-1)").click()
    expect(answer).to_contain_text(re.compile(r"overloads Home for 0.75\shours"))
    settled(page)
    assert barriers(page) == []
    page.set_viewport_size(PHONE)
    assert not overflows(page)

    open_tab(page, "Step by step")
    page.get_by_label("Design", exact=True).select_option(label="Bid blocking")
    expect(answer).to_contain_text(re.compile("In period 2, .*nothing is overloaded"))
    expect(page.get_by_role("row", name="cheap").first).to_contain_text("10")

    page.get_by_role("link", name="Scenario", exact=True).click()
    designs = page.get_by_role("group", name="Designs").locator("> div:not(.help)")
    expect(designs.get_by_label("Hybrid")).to_be_visible()
    assert designs.evaluate("list => list.scrollHeight <= list.clientHeight"), "The last designs are hidden."
