"""From a raw meter export and a price download to a reserve plan, with no editing."""

from playwright.sync_api import expect

from tests.browser.driving import PHONE, barriers, overflows, settled
from tests.workers.tables.meters import clock, lines, load_kw, starts


def test_an_export_and_a_price_file_reach_a_plan(page):
    times, hours = starts(days=1), starts("2025-01-12", 3, 60)
    load = load_kw(times) + 12
    ends = clock(times + times.freq)
    prices = [clock(hours.tz_convert("UTC"), "%Y-%m-%d %H:%M"), "DK1", "746,0", "100,0"]
    texts = {
        "Lastgang <b>.csv": lines("Messzeitpunkt;AT0042", ends, load / 4),
        "Elspotprices.csv": lines("HourUTC;PriceArea;SpotPriceDKK;SpotPriceEUR", *prices),
    }
    page.goto("/uploads/new/")
    files = [{"name": name, "mimeType": "text/csv", "buffer": text.encode()} for name, text in texts.items()]
    page.locator("input[type=file]").set_input_files(files)
    page.get_by_role("button", name="Upload", exact=True).click()
    settled(page)
    expect(page.locator(".answer")).to_contain_text(f"draws {load.sum() / 4:.1f}")
    expect(page.locator(".chart")).to_have_count(2)
    page.set_viewport_size(PHONE)
    assert barriers(page) == [] and not overflows(page)
    page.get_by_role("button", name="Store").click()
    page.get_by_role("button", name="Run", exact=True).click()
    settled(page)
    expect(page.locator(".answer").first).to_contain_text("reserve")
