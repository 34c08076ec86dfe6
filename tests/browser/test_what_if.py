"""A market analyst's what-ifs on the European day, each checked against the same edit made by hand."""

import re

import pytest
from playwright.sync_api import expect

import balancing_web as bw
from tests.browser.driving import PHONE, barriers, cut_off_in_print, open_tab, opened_offline, overflows, settled


def payment_eur(case):
    money = bw.solve(case, jobs=1).tables["settlement"]
    return -(money["tso_eur"] + money["congestion_rent_eur"]).sum()


@pytest.fixture(scope="module")
def baseline():
    """The run's address, once it has been solved, and what its TSOs pay."""
    return {}


@pytest.fixture
def day(page, baseline):
    if baseline:
        page.goto(baseline["url"])
    else:
        page.locator("form[action='/examples/european-day/'] button").first.click()
        baseline["eur"] = payment_eur("european-day")
    settled(page)
    baseline["url"] = page.url
    return page


def ask_in_row(page, tab, name):
    open_tab(page, tab)
    page.get_by_role("row", name=name).first.get_by_role("link", name="What if?").click()


def check_difference(page, baseline, edited):
    page.get_by_role("button", name="Run and compare").click()
    expected = payment_eur(edited) - baseline["eur"]
    settled(page)
    way, eur = re.search(r"payment (rises|falls) by ([\d,.]+)\s€", page.locator(".answer").inner_text()).groups()
    assert abs(expected) > 100
    assert float(eur.replace(",", "")) * (1 if way == "rises" else -1) == pytest.approx(expected, abs=0.51)


def test_halving_a_border_takes_three_clicks_and_one_number_and_gives_a_report(day, baseline, browser):
    ask_in_row(day, "Network", "ES-FR")
    day.get_by_label("Factor").fill("0.5")
    expect(day.locator("#touches")).to_have_text("It touches 96 rows of borders. 1 run: Border ES-FR × 0.5.")
    assert barriers(day) == []
    case = bw.example("european-day")
    borders = case.tables["borders"]
    borders.loc[borders["border"] == "ES-FR", ["forward_mw", "backward_mw"]] *= 0.5
    check_difference(day, baseline, case)

    with day.expect_download() as download:
        day.get_by_role("link", name="Download the report").click()
    with opened_offline(browser, download.value.path()) as report:
        assert report.locator(".answer").first.inner_text() == day.locator(".answer").inner_text()
        assert report.locator(".chart").count() == day.locator(".chart").count()
    day.set_viewport_size(PHONE)
    assert not overflows(day) and barriers(day) == []


def test_dropping_a_provider(day, baseline):
    ask_in_row(day, "Providers", "Birch Power")
    case = bw.example("european-day")
    case.tables["bids"] = case.tables["bids"].query("provider != 'Birch Power'")
    check_difference(day, baseline, case)


def test_raising_the_needs_by_a_tenth(day, baseline):
    day.get_by_role("link", name="What if?").click()
    day.get_by_label("What changes").select_option("needs")
    expect(day.get_by_label("Zone", exact=True)).to_have_value("")
    day.get_by_label("Factor").fill("1.1")
    case = bw.example("european-day")
    case.tables["needs"]["quantity_mw"] *= 1.1
    check_difference(day, baseline, case)


def test_the_days_report_comes_from_a_worker_and_stays_under_15_mb(day, browser):
    day.get_by_text("More", exact=True).click()
    with day.expect_download() as download:
        day.get_by_role("link", name="Download the report").click()
    assert download.value.path().stat().st_size < 15e6
    with opened_offline(browser, download.value.path()) as report:
        expect(report.locator(".answer").first).to_contain_text("25 zones over 96 quarter-hours")


def test_the_days_page_prints_to_its_last_quarter_hour(day):
    assert cut_off_in_print(day) == []
