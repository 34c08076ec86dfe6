"""Each study's report opens with no network, and fits A4. That of clearing is in test_what_if.py."""

import pytest

import balancing_web as bw
from tests.browser.driving import opened_offline


@pytest.mark.parametrize(
    ("example", "options"),
    [
        ("six-node", {}),
        ("six-node-designs", {"samples": 5, "designs": ["opf", "merit_order", "tight"]}),
        ("three-areas", {}),
        ("workshop-plan", {"days": 1}),
        ("workshop-control", {}),
    ],
)
def test_a_report_draws_every_chart(browser, tmp_path, example, options):
    result = bw.solve(example, jobs=1, **options)
    with opened_offline(browser, result.report(tmp_path / "report.html")) as report:
        assert report.locator(".chart").count() == len(result.figures()) >= 4
