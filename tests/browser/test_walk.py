"""An analyst's day in the browser, against the real server and worker."""

import csv
import re
import zipfile
from urllib.parse import parse_qs, urlsplit

import pytest
from playwright.sync_api import expect

from tests.browser.driving import LAPTOP, PHONE, barriers, open_tab, overflows, settled, upload_and_run
from tests.support import shared

# Markup that a page or a chart would act on, were it not kept as text.
NORTH = "<b>N</b>&amp;<img src=x>"


def case_files():
    """North needs 35 MW, then 55. Its bids are of 10 MW at 10, 20, … €/MWh, so the prices are 40 and 60."""
    bids = "".join(f"b{k},{NORTH},up,{10 * k},10\n" for k in range(1, 41))
    contents = {
        "study.toml": 'kind = "clearing"\n',
        "zones.csv": f"zone,area\n{NORTH},\nSouth,\n",
        "borders.csv": f"border,from_zone,to_zone,forward_mw,backward_mw\nLink,{NORTH},South,5,5\n",
        "bids.csv": f"bid,zone,direction,price,quantity_mw\n{bids}",
        "needs.csv": f"need,zone,direction,quantity_mw,period\nn,{NORTH},up,35,1\nn,{NORTH},up,55,2\n",
    }
    return [{"name": file, "mimeType": "text/plain", "buffer": text.encode()} for file, text in contents.items()]


def downloaded_rows(page, link):
    with page.expect_download() as download:
        link.click()
    return list(csv.DictReader(download.value.path().read_text(encoding="utf-8").splitlines()))


def result_rows(page, table):
    open_tab(page, "Downloads")
    return downloaded_rows(page, page.locator(f"a[href$='/tables/{table}.csv']"))


@pytest.fixture(scope="module")
def runs():
    """The small case's runs so far, so that it is solved only once."""
    return []


@pytest.fixture
def dashboard(page, runs):
    """The page, on a finished run of the small case."""
    if runs:
        page.goto(runs[0])
        settled(page)
    else:
        upload_and_run(page, case_files())
        runs.append(page.url)
    return page


def test_an_analyst_signs_in_uploads_a_case_runs_it_and_reads_the_dashboard(stranger, server, runs):
    page = stranger
    page.goto("/runs/")
    expect(page.get_by_role("heading", name="Sign in")).to_be_visible()
    assert barriers(page) == []
    page.goto(server.sign_in_link)
    upload_and_run(page, case_files())
    runs.append(page.url)
    expect(page.get_by_text("Succeeded")).to_be_visible()
    assert page.locator(".chart .main-svg").count()
    tools = page.locator(".modebar-btn").evaluate_all("all => all.map(tool => tool.dataset.title).join()")
    assert "Download" in tools
    assert not re.search("share|cloud", tools, re.IGNORECASE)
    labels = []
    for title in page.locator(".tabs a").all_inner_texts():
        open_tab(page, title)
        labels += page.locator(".chart text").all_text_contents()
        assert page.locator("main img, main b").count() == 0
    assert NORTH in labels
    assert [row["price"] for row in result_rows(page, "prices") if row["zone"] == NORTH] == ["40", "60"]
    page.get_by_role("button", name="Sign out").click()
    expect(page.get_by_role("heading", name="Sign in")).to_be_visible()


def test_a_table_is_chosen_sorted_paged_and_searched_by_keyboard_alone(dashboard):
    page, keys = dashboard, dashboard.keyboard
    keys.press("Tab")
    expect(page.get_by_role("link", name="Skip to the content")).to_be_focused()
    page.get_by_role("link", name="Inputs", exact=True).press("Enter")
    page.get_by_label("Table", exact=True).press("b")
    bids = page.locator("#table-bids")
    first = bids.locator("tbody td").first
    expect(first).to_have_text("b1")
    expect(page.get_by_label("Table", exact=True)).to_be_focused()
    bids.get_by_role("link", name="Price").press("Enter")
    expect(first).to_have_text("b40")
    expect(bids.get_by_role("link", name="Price")).to_be_focused()
    bids.get_by_role("link", name="Next").press("Enter")
    expect(first).to_have_text("b15")
    bids.get_by_role("searchbox").press_sequentially("b2")
    expect(first).to_have_text("b29")
    expect(bids.get_by_role("searchbox")).to_be_focused()
    assert len(downloaded_rows(page, bids.get_by_role("link", name="CSV"))) == 11
    page.reload()
    expect(first).to_have_text("b29")


def test_a_click_on_a_chart_opens_what_was_clicked_and_a_picker_redraws_it(dashboard):
    page = dashboard
    open_tab(page, "Balance")
    page.get_by_label("Zone", exact=True).select_option(NORTH)
    expect(page.get_by_role("heading", name=f"Balance of {NORTH}")).to_be_visible()
    settled(page)
    page.locator(".chart .bars .point").nth(1).click(force=True)  # Plotly listens on a layer above its bars
    expect(page.locator(".tabs [aria-current]")).to_have_text("Merit order")
    assert parse_qs(urlsplit(page.url).query) == {"zone": [NORTH], "period": ["2"]}
    expect(page.locator(".answer")).to_contain_text("60")
    page.get_by_label("Period", exact=True).select_option("1")
    expect(page.locator(".answer")).to_contain_text("40")
    settled(page)


def test_tabs_legends_and_menus_answer_to_the_keyboard_and_keep_its_focus(dashboard):
    page, keys = dashboard, dashboard.keyboard
    page.get_by_role("checkbox", name=NORTH).press("ArrowRight")
    keys.press("Space")
    expect(page.get_by_role("checkbox", name="South", checked=False)).to_be_focused()
    page.get_by_text("Take it further").press("Enter")
    keys.press("Shift+Tab")
    expect(page.locator(".menu[open]")).to_have_count(0)
    page.get_by_text("Terms on this page").press("Enter")
    expect(page.get_by_role("term").filter(has_text="Congestion rent")).to_be_visible()
    page.get_by_role("link", name="Audit", exact=True).press("Enter")
    expect(page.locator(".tabs [aria-current]")).to_have_text("Audit")
    expect(page.locator(".tabs [aria-current]")).to_be_focused()
    page.go_back()
    expect(page.locator(".tabs [aria-current]")).to_have_text("Overview")


def test_the_page_says_when_it_waits_for_a_workbook_and_when_the_server_does_not_answer(dashboard):
    page, held = dashboard, []
    open_tab(page, "Downloads")
    page.route("**/results.xlsx", lambda route: held.append(route))
    with page.expect_download() as download:
        with page.expect_request("**/results.xlsx"):
            page.get_by_role("link", name="as a workbook").click()
        expect(page.locator("#notice")).to_contain_text("Building the workbook")
        held[0].continue_()
    assert download.value.suggested_filename.endswith(".xlsx")
    assert "xl/workbook.xml" in zipfile.ZipFile(download.value.path()).namelist()
    expect(page.locator("#notice")).to_be_empty()
    open_tab(page, "Inputs")
    page.evaluate("() => { window.fetch = () => Promise.reject(new TypeError()); }")
    page.get_by_label("Table", exact=True).select_option("bids")
    expect(page.locator("#notice")).to_contain_text("does not answer")
    expect(page.get_by_label("Table", exact=True)).to_have_value("zones")
    settled(page)


def test_a_map_is_as_large_as_before_once_a_phone_is_turned_and_turned_back(dashboard):
    page = dashboard
    page.set_viewport_size(PHONE)
    open_tab(page, "Network")
    chart = page.locator(".chart").first.element_handle()
    shown = "chart => [chart.layout.width, chart.layout.height, ...chart.layout.xaxis.range]"
    before = chart.evaluate(shown)
    for size in (LAPTOP, PHONE):
        page.set_viewport_size(size)
        expect(page.locator(".chart .main-svg").first).to_have_attribute(
            "width", str(chart.evaluate("c => c.clientWidth"))
        )
    assert chart.evaluate(shown) == pytest.approx(before)


def test_a_sweep_ends_side_by_side(dashboard):
    page = dashboard
    page.get_by_text("Take it further").click()
    page.locator(".menu[open] a[href*='/sweeps/']").first.click()
    page.get_by_role("button", name="Start the runs").click()
    expect(page.locator("#table-what-differs")).to_contain_text("Coupled")
    settled(page)
    assert page.locator("#table-headline-figures tbody tr").count() == 3
    assert barriers(page) == []


def test_the_main_pages_pass_the_accessibility_check_and_fit_a_phone(dashboard):
    page = dashboard
    found = barriers(page)
    run, scenario = page.url, page.get_by_role("link", name="Scenario", exact=True).get_attribute("href")
    addresses = ["/", "/scenarios/", scenario, "/uploads/new/", "/runs/", "/account/", f"{run}inputs/?input=bids"]
    for address in addresses:
        page.goto(address)
        found += barriers(page)
    assert found == []
    page.set_viewport_size(PHONE)
    for address in [*addresses, run]:
        page.goto(address)
        assert not overflows(page), address
    settled(page)
    assert not overflows(page)
    assert len(set(page.locator(".tabs a").evaluate_all("all => all.map(tab => tab.offsetTop)"))) == 1
    page.get_by_role("button", name="Menu").click()
    page.get_by_role("navigation", name="Main").get_by_role("link", name="Runs").click()
    expect(page.get_by_role("heading", name="Runs")).to_be_visible()


def test_the_german_day_goes_from_upload_to_dashboard(page):
    case = shared("cases/german-day")
    upload_and_run(page, [file for file in case.iterdir() if file.is_file()])
    expect(page.get_by_text("Succeeded")).to_be_visible()
    open_tab(page, "Inputs")
    expect(page.get_by_label("Table", exact=True)).to_contain_text("Bids (112,344)")
    expected = csv.DictReader((case / "expected" / "prices.csv").read_text().splitlines())
    prices = {row["period"]: float(row["price"]) for row in result_rows(page, "prices")}
    assert prices == pytest.approx({row["period"]: float(row["price"]) for row in expected}, abs=0.005)
