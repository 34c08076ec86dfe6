"""An analyst compares designs over a day, secures it, and opens the worst period."""

import re

from playwright.sync_api import expect

from tests.browser.driving import PHONE, barriers, open_tab, overflows, settled, upload_and_run
from tests.workers.hierarchical.test_day import day
from workers.tables import case_zip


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
