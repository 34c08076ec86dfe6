"""A what-if on a European day, and its downloads, through the real server and worker."""

import tempfile
import time
from functools import partial
from pathlib import Path

import requests

from benchmarks.inputs import european_day
from benchmarks.measure import report, timed
from benchmarks.service import finished, signed_in
from tests.stack import Stack


def downloaded(browser: requests.Session, address: str) -> tuple[bytes, float]:
    """The file, and the longest that one request was held."""
    held = []
    while True:
        response = browser.get(address)
        response.raise_for_status()
        held.append(response.elapsed.total_seconds())
        if response.status_code != 202:
            return response.content, max(held)
        time.sleep(0.5)


def more_need(stack: Stack, run: int) -> int:
    asked = {"subject": "needs", "values": "1.1"}
    [variant] = stack.call("POST", f"runs/{run}/sweeps/what-if/", json={"values": asked})["results"]
    return stack.ended(f"runs/{variant['id']}/")["id"]


def measure(stack: Stack, scenario: int) -> None:
    browser = signed_in(stack)
    run = finished(stack, scenario)["id"]
    _, plain_s = timed(lambda: finished(stack, scenario))
    variant, variant_s = timed(lambda: more_need(stack, run))
    report("A tenth more need, from the request to the result", variant_s, "s")
    report("Against a plain run", variant_s / plain_s, "times")
    comparison = f"/runs/compare/?run={run}&run={variant}"
    report("Its comparison page", timed(lambda: downloaded(browser, stack.url + comparison))[1], "s")
    files = {
        "The report": f"/runs/{run}/exports/report/",
        "The comparison's report": f"{comparison}&report=1",
        "The workbook": f"/runs/{run}/results.xlsx",
        "The scenario as a case": f"/scenarios/{scenario}/case.zip",
    }
    for name, address in files.items():
        (content, held_s), seconds = timed(partial(downloaded, browser, stack.url + address))
        report(name, len(content) / 1e6, "MB", at_most=15 if "report" in name else None)
        report(f"{name} arrives after", seconds, "s")
        report(f"{name} holds a request for", held_s, "s")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, Stack(Path(folder), database_url="", redis=False) as stack:
        stack.serve("--no-examples", "--jobs", 2)
        stack.authorise()
        print("The bundled day")
        measure(stack, stack.call("POST", "examples/european-day/")["id"])
        print("The day of 408,000 bids")
        case = european_day(Path(folder) / "day")
        files = [("file", (file.name, file.read_bytes())) for file in case.iterdir()]
        measure(stack, stack.call("POST", "scenarios/", files=files)["id"])


if __name__ == "__main__":
    main()
