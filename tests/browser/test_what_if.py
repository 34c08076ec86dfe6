"""A market analyst's what-ifs on the European day."""

import io
import re

import pandas as pd
import pytest
from playwright.sync_api import expect

import balancing_web as bw
from tests.browser.driving import PHONE, barriers, cut_off_in_print, open_tab, opened_offline, overflows, settled


@pytest.fixture(scope="module")
def runs():
    """The baseline's address, so that it is solved only once."""
    return []


@pytest.fixture
def day(page, runs):
    if runs:
        page.goto(runs[0])
    else:
        page.locator("form[action='/examples/european-day/'] button").first.click()
    settled(page)
    runs.append(page.url)
    return page


def ask_in_row(page, tab, name):
    open_tab(page, tab)
    page.get_by_role("row", name=name).first.get_by_role("link", name="What if?").click()


def compared(page, server, table):
    """Runs the what-if, and holds its sentence against both settlements. Returns that table of both runs."""
    page.get_by_role("button", name="Run and compare").click()
    settled(page)

    def both(name):
        files = (server.call("GET", f"runs/{run}/results/{name}.csv") for run in re.findall(r"run=(\d+)", page.url))
        return [pd.read_csv(io.BytesIO(file)) for file in files]

    before, after = (-(money["tso_eur"] + money["congestion_rent_eur"]).sum() for money in both("settlement"))
    way, eur = re.search(r"payment (rises|falls) by ([\d,.]+)\s€", page.locator(".answer").inner_text()).groups()
    assert abs(after - before) > 100
    assert float(eur.replace(",", "")) * (1 if way == "rises" else -1) == pytest.approx(after - before, abs=0.51)
    return both(table)


def test_halving_a_border_takes_three_clicks_and_one_number_and_gives_a_report(day, server, browser):
    ask_in_row(day, "Network", "ES-FR")
    day.get_by_label("Factor").fill("0.5")
    expect(day.locator("#touches")).to_have_text("It touches 96 rows of borders. 1 run: Border ES-FR × 0.5.")
    assert barriers(day) == []
    before, after = (flows.query("border == 'ES-FR'")["flow_mw"].min() for flows in compared(day, server, "flows"))
    half_mw = bw.example("european-day").tables["borders"].query("border == 'ES-FR'")["backward_mw"].max() / 2
    assert before < -half_mw <= after

    with day.expect_download() as download:
        day.get_by_role("link", name="Download the report").click()
    with opened_offline(browser, download.value.path()) as report:
        assert report.locator(".answer").first.inner_text() == day.locator(".answer").inner_text()
        assert report.locator(".chart").count() == day.locator(".chart").count()
    day.set_viewport_size(PHONE)
    assert not overflows(day) and barriers(day) == []


def test_dropping_a_provider(day, server):
    ask_in_row(day, "Providers", "Birch Power")
    before, after = (set(taken["provider"]) for taken in compared(day, server, "activations"))
    assert before - after == {"Birch Power"}


def test_raising_the_needs_by_a_tenth(day, server):
    day.get_by_role("link", name="What if?").click()
    day.get_by_label("What changes").select_option("needs")
    expect(day.get_by_label("Zone", exact=True)).to_have_value("")
    day.get_by_label("Factor").fill("1.1")
    before, after = (needs["quantity_mw"].sum() for needs in compared(day, server, "served"))
    assert after == pytest.approx(1.1 * before)


def test_the_days_report_comes_from_a_worker_and_stays_under_15_mb(day, browser):
    day.get_by_text("More", exact=True).click()
    with day.expect_download() as download:
        day.get_by_role("link", name="Download the report").click()
    assert download.value.path().stat().st_size < 15e6
    with opened_offline(browser, download.value.path()) as report:
        expect(report.locator(".answer").first).to_contain_text("25 zones over 96 quarter-hours")


def test_the_days_page_prints_to_its_last_quarter_hour(day):
    assert cut_off_in_print(day) == []
