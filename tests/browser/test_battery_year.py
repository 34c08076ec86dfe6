"""From a site and the market's downloads to the owner's page, and on to a day."""

import pandas as pd
from playwright.sync_api import expect

from tests.browser.driving import PHONE, barriers, overflows, settled
from tests.workers.tables.meters import clock, lines


def test_a_site_and_the_markets_files_reach_the_saving_and_a_day_on_a_click(page):
    quarters = pd.date_range("2025-06-30T20:00Z", periods=16, freq="15min")
    times = clock(quarters, "%Y-%m-%dT%H:%M:%SZ")
    texts = {
        "profile.csv": lines("time,load_kw,price", times, "20", "50", delimiter=","),
        "activation.csv": lines("TimeUTC;mFRRSAUpEUR;TotalmFRRUpMW", times, ["50"] * 12 + ["900"] * 4, "12"),
        "capacity.csv": lines("TimeUTC;UpProcuredMW;UpPriceEUR", times, "300", "100"),
        "study.toml": 'kind = "reserve_control"\nreserve_kw = 5\ntimezone = "Europe/Copenhagen"\n',
    }
    page.goto("/uploads/new/")
    files = [{"name": name, "mimeType": "text/plain", "buffer": text.encode()} for name, text in texts.items()]
    page.locator("input[type=file]").set_input_files(files)
    page.get_by_role("button", name="Upload", exact=True).click()
    page.get_by_role("button", name="Store").click()
    page.get_by_role("button", name="Run", exact=True).click()
    settled(page)
    expect(page.locator(".answer")).to_contain_text("the site was called once and never fell short")
    page.set_viewport_size(PHONE)
    assert barriers(page) == [] and not overflows(page)
    bar = page.locator(".chart").nth(1).locator(".point").last
    bar.scroll_into_view_if_needed()
    bar.click(force=True)
    expect(page.locator(".answer")).to_contain_text("On Tue 1 Jul the site had 1 call and met it")
