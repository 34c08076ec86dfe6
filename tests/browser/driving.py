"""What browser tests do again and again."""

from contextlib import contextmanager

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

LAPTOP, PHONE = {"width": 1366, "height": 800}, {"width": 390, "height": 800}
PATIENCE_MS = 120_000
A4_WIDTH_PX = 186 / 25.4 * 96  # inside its margins
# Run as printing starts, after the page's own handler.
CUT_OFF = """width => addEventListener("beforeprint", () => {
  const left = document.querySelector("main").getBoundingClientRect().left;
  const parts = [...document.querySelectorAll(".chart .main-svg, table")];
  window.cutOff = parts.filter((part) => part.getBoundingClientRect().right - left > width)
    .map((part) => part.closest(".card").querySelector("h2").textContent);
})"""


def settled(page):
    """Waits for the dashboard, with every chart drawn."""
    expect(page.locator("#dashboard .blocks > *").first).to_be_visible()
    expect(page.locator("[aria-busy], .chart:not([data-drawn])")).to_have_count(0)


def upload_and_run(page, files):
    page.get_by_role("navigation", name="Main").get_by_role("link", name="Upload").click()
    page.locator("input[type=file]").set_input_files(files)
    page.get_by_role("button", name="Upload", exact=True).click()
    run = page.get_by_role("button", name="Run", exact=True)
    expect(run.or_(page.get_by_role("alert")).first).to_be_visible()
    assert run.is_visible(), page.locator("main").inner_text()
    run.click()
    settled(page)


def open_tab(page, title):
    page.get_by_role("navigation", name="Views of this run").get_by_role("link", name=title, exact=True).click()
    expect(page.locator(".tabs [aria-current]")).to_have_text(title)
    settled(page)


def barriers(page):
    """What axe-core finds against WCAG 2.2 AA and its own best practices."""
    rules = ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa", "wcag22aa", "best-practice"]
    found = Axe().run(page, options={"resultTypes": ["violations"], "runOnly": rules}).response["violations"]
    return [f"{page.url} {rule['id']}: {node['html'][:160]}" for rule in found for node in rule["nodes"][:3]]


def overflows(page):
    return page.evaluate("document.documentElement.scrollWidth > innerWidth")


def cut_off_in_print(page):
    """The charts and tables that would run off an A4 sheet."""
    page.evaluate(CUT_OFF, A4_WIDTH_PX)
    page.pdf(prefer_css_page_size=True, page_ranges="1")  # all are laid out, but writing them is slow
    return page.evaluate("cutOff")


@contextmanager
def opened_offline(browser, path):
    """A report's page, once every chart is drawn and has been seen to fit the paper."""
    file, faults = path.rename(path.with_suffix(".html")), []
    with browser.new_context(offline=True, viewport=LAPTOP) as context:
        context.on("request", lambda request: request.url.startswith(("file:", "data:")) or faults.append(request.url))
        context.on("console", lambda message: message.type == "error" and faults.append(message.text))
        context.on("weberror", lambda failure: faults.append(str(failure.error)))
        page = context.new_page()
        page.goto(file.as_uri())
        expect(page.locator(".chart[data-drawn]:has(.main-svg)")).to_have_count(page.locator(".chart").count())
        assert page.locator(".chart").count() and cut_off_in_print(page) == []
        yield page
    assert faults == []
