"""A market analyst meets the two rules that can mislead, and follows what the page offers."""

from playwright.sync_api import expect

from tests.browser.driving import PHONE, barriers, overflows, settled, upload_and_run

FILES = {
    "study.toml": 'kind = "clearing"\n',
    "zones.csv": "zone\nNorth\nSouth\nIsle\n",
    "borders.csv": "border,from_zone,to_zone,forward_mw,backward_mw\nLink,North,South,100,100\n",
    "needs.csv": "need,zone,direction,quantity_mw,tolerance_mw\nn,North,down,1,50\ns,South,up,50,0\ni,Isle,up,104,0\n",
    "bids.csv": (
        "bid,zone,direction,price,quantity_mw,min_quantity_mw\n"
        "sink,North,down,20,100,0\ngas,South,up,100,100,0\n"
        "hydro,Isle,up,84,15,0\nwind,Isle,up,95,20,0\npeak,Isle,up,1000,500,0\n"
        "kiln,Isle,up,100,10,10\nmill,Isle,up,131,30,30\nsmelter,Isle,up,143,30,30\n"
    ),
}


def test_the_page_says_what_each_rule_changed_and_compares_the_bands(page):
    files = [{"name": name, "mimeType": "text/plain", "buffer": text.encode()} for name, text in FILES.items()]
    upload_and_run(page, files)
    overview = page.url
    expect(page.get_by_text("the best result saves 12,945")).to_be_visible()
    assert barriers(page) == []

    page.get_by_role("link", name="Why was my bid not taken?").click()
    page.get_by_role("link", name="kiln").click()
    expect(page.get_by_text("but it, smelter and mill would have lost")).to_be_visible()

    page.set_viewport_size(PHONE)
    page.goto(overview)
    settled(page)
    assert not overflows(page)
    page.locator("#dashboard").get_by_role("link", name="Compare the rules for tolerance bands").click()
    page.get_by_role("button", name="Start the runs").click()
    expect(page.get_by_text("In Published band, tolerance bands stand in for 12.5")).to_be_visible()
