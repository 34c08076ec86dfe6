import re

from playwright.sync_api import expect

from tests.browser.driving import PHONE, barriers, overflows, settled


def add_rows(page, table, *rows):
    """From the scenario's page, and back to it."""
    page.get_by_role("link", name=f"Add to {table}").click()
    for row in rows:
        for name, value in row.items():
            box = page.locator(f"[name={name}]")
            (box.select_option if name == "direction" else box.fill)(str(value))
        page.get_by_role("button", name="Save" if row is rows[-1] else "Save and add another", exact=True).click()
        expect(page.get_by_text(f"“{next(iter(row.values()))}” is added")).to_be_visible()


def test_a_small_scenario_is_built_edited_and_run_wholly_in_the_browser(page):
    page.get_by_role("link", name="New scenario").click()
    page.get_by_label("Name").fill("By hand")
    found = barriers(page)
    page.get_by_role("button", name="Create").click()
    expect(page.get_by_role("heading", name="Before it can run")).to_be_visible()
    scenario = page.url
    found += barriers(page)

    add_rows(page, "zones", {"zone": "North"}, {"zone": "South"})
    link = {"border": "Link", "from_zone": "South", "to_zone": "North", "forward_mw": 10, "backward_mw": 10}
    add_rows(page, "borders", link)
    offers = [("dear", "North", 55), ("cheap", "South", 20), ("slip", "North", 1)]
    bids = [
        {"bid": bid, "zone": zone, "direction": "up", "price": price, "quantity_mw": 40} for bid, zone, price in offers
    ]
    add_rows(page, "bids", *bids)
    add_rows(page, "needs", {"need": "short", "zone": "North", "direction": "up", "quantity_mw": 30})

    page.get_by_role("link", name="Bids", exact=True).click()
    page.get_by_role("link", name="Delete slip").click()
    page.get_by_role("button", name="Delete").click()
    page.get_by_label("Zone").select_option("North")
    page.get_by_role("button", name="Filter").click()
    expect(page.get_by_text("1 of 2 bids")).to_be_visible()
    found += barriers(page)
    page.get_by_role("link", name="Edit dear").click()
    page.get_by_label("Price").fill("50")
    found += barriers(page)
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_text("1 of 2 bids")).to_be_visible()

    page.set_viewport_size(PHONE)
    assert not overflows(page)
    page.get_by_role("link", name="By hand").click()
    expect(page).to_have_url(scenario)
    assert not overflows(page)
    page.get_by_role("button", name="Run", exact=True).click()
    settled(page)
    # A quarter-hour of 10 MW at 20 €/MWh and 20 MW at 50 €/MWh.
    expect(page.locator(".stats").first).to_contain_text(re.compile(r"\b300\s*€"))
    assert found == []


def test_a_list_with_its_own_headers_is_mapped_and_stored(page):
    page.get_by_role("link", name="Upload files").click()
    found = barriers(page)
    content = b"Ref;Zone;Direction;Ask;Quantity MW\nfirst;North;up;12,5;7\n"
    page.locator("input[type=file]").set_input_files({"name": "bids.csv", "mimeType": "text/csv", "buffer": content})
    page.get_by_role("button", name="Upload", exact=True).click()
    page.get_by_label("Ref").select_option("bid")
    page.get_by_label("Ask").select_option("price")
    found += barriers(page)
    page.get_by_role("button", name="Read the files again").click()
    page.get_by_role("link", name="Bids", exact=True).click()
    expect(page.get_by_role("row", name="first North Up 12.5 7")).to_be_visible()
    assert found == []


def test_a_new_token_takes_the_focus_and_a_reload_makes_no_second(page):
    page.goto("/account/")
    page.get_by_label("What a new token is for").fill("Only once")
    page.keyboard.press("Enter")
    expect(page.get_by_role("button", name="Copy")).to_be_focused()
    page.wait_for_load_state()
    page.reload()
    expect(page.get_by_role("cell", name="Only once")).to_have_count(1)


def test_the_api_page_leads_with_scenarios_and_has_no_barriers(page):
    page.goto("/api/v1/docs/")
    expect(page.get_by_role("heading", level=3).first).to_contain_text("Send files or rows")
    page.get_by_text("Send files or rows").click()
    page.locator(".opblock-post .opblock-summary-control").first.click()
    expect(page.get_by_text("A refusal.")).to_be_visible()
    assert barriers(page) == []
