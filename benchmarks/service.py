"""The application as a service, on loopback: many clients at once, two workers against one, and a European day.

    python -m benchmarks.service [postgres://USER@127.0.0.1/postgres]

With that address it also runs on a scratch database of that PostgreSQL server, and a Redis of its own.
"""

import shutil
import statistics
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import requests

from benchmarks.inputs import european_day
from benchmarks.measure import report, report_median, run_solve, timed
from tests.stack import Stack, wait_for

CLIENTS, ROUNDS = 20, 5
PAIRS = 3
WORKLOADS: dict[str, dict[str, Any]] = {
    "300 samples of two slow designs": {"designs": ["tight_clairvoyant", "loose_clairvoyant"], "samples": 300},
    "300 samples of nine designs": {"samples": 300},
    "4,000 samples of two quick designs": {"designs": ["merit_order", "tight"], "samples": 4000},
}


def finished(stack: Stack, scenario: int, options: dict | None = None, every_s: float = 0.1) -> dict[str, Any]:
    started = stack.call("POST", "runs/", json={"scenario": scenario, "options": options or {}})
    run = stack.ended(f"runs/{started['id']}/", 900, every_s)
    assert run["status"] == "succeeded", run["error"]
    return run


def signed_in(stack: Stack) -> requests.Session:
    browser = requests.Session()
    browser.trust_env = False
    browser.get(stack.sign_in_link).raise_for_status()
    return browser


def client(stack: Stack, browser: requests.Session, number: int) -> list[float]:
    """Upload, run and read, several times. Each need is this client's own, so a mixed-up result would show."""
    waits = []
    for need_mw in range(number * ROUNDS + 1, (number + 1) * ROUNDS + 1):
        files = {
            "study.toml": 'kind = "clearing"',
            "zones.csv": "zone\nA\n",
            "bids.csv": "bid,zone,direction,price,quantity_mw\n" + "".join(f"b{k},A,up,{k},1\n" for k in range(2000)),
            "needs.csv": f"need,zone,direction,quantity_mw\nn,A,up,{need_mw}\n",
        }
        sent = stack.call("POST", "uploads/", files=[("file", item) for item in files.items()])
        run = finished(stack, stack.ended(f"uploads/{sent['id']}/")["scenario"])
        (period,) = stack.call("GET", f"runs/{run['id']}/results/periods/")["results"]
        assert abs(period["net_cost_eur"] - sum(range(need_mw)) / 4) < 1e-6
        page = browser.get(stack.url + run["page"])
        page.raise_for_status()
        waits.append(page.elapsed.total_seconds())
    return waits


def load(stack: Stack, setup: str) -> None:
    stack.serve("--no-examples")
    stack.authorise()
    browsers = [signed_in(stack) for _ in range(CLIENTS)]  # beforehand, as each needs a link of its own
    with ThreadPoolExecutor(CLIENTS) as pool:
        outcomes, seconds = timed(lambda: [pool.submit(client, stack, browsers[k], k) for k in range(CLIENTS)])
        errors, more = timed(lambda: [error for outcome in outcomes if (error := outcome.exception())])
    print(*map(repr, errors), sep="\n", end="\n" * bool(errors))
    report(f"{setup}: clients that met an error, of {CLIENTS}", len(errors), at_most=0)
    report(f"{setup}: runs lost", CLIENTS * ROUNDS - stack.call("GET", "runs/?status=succeeded")["count"], at_most=0)
    report(f"{setup}: {CLIENTS * ROUNDS} uploads, runs and dashboards", seconds + more, "s")
    if waits := [wait for outcome in outcomes if not outcome.exception() for wait in outcome.result()]:
        report(f"{setup}: median dashboard meanwhile", statistics.median(waits), "s")


def scaling(stack: Stack, setup: str) -> None:
    """One worker and two take turns, as a shared machine's speed drifts. The median of the pairs' ratios counts."""
    stack.manage("migrate")
    stack.manage("sign_in_link")
    stack.authorise()
    stack.start("web", "--port", stack.port)
    stack.start("worker", "--jobs", 1)

    def seconds_with(workers: int) -> list[float]:
        wait_for(lambda: stack.health()["workers"] == workers, "the workers")
        scenario = stack.call("POST", "examples/rts-73-designs/")["id"]
        # Polled as often as a page does, since the web server takes its time from the same cores.
        return [finished(stack, scenario, options, every_s=1)["seconds"] for options in WORKLOADS.values()]

    ratios = []
    for _ in range(PAIRS):
        alone, second = seconds_with(1), stack.start("worker", "--jobs", 1)
        ratios.append([one / two for one, two in zip(alone, seconds_with(2), strict=True)])
        stack.stop(second)
    for name, found in zip(WORKLOADS, zip(*ratios, strict=True), strict=True):
        report_median(f"{setup}: {name}, two workers against one", found, "times as fast", at_least=1.7)


def large_day(stack: Stack, setup: str) -> None:
    case = european_day(stack.folder / "day")
    alone = run_solve(case, stack.folder / "results", jobs=2).seconds
    stack.serve("--no-examples", "--jobs", 2)
    stack.authorise()
    files = {"file": ("day.zip", Path(shutil.make_archive(str(case), "zip", case)).read_bytes())}
    sent, sending = timed(lambda: stack.call("POST", "uploads/", files=files))
    upload, storing = timed(lambda: stack.ended(f"uploads/{sent['id']}/"))
    run, running = timed(lambda: finished(stack, upload["scenario"]))
    browser = signed_in(stack)
    report(f"{setup}: the day's upload answers after", sending, "s")
    report(f"{setup}: and is stored after", storing, "s")
    report(f"{setup}: the day through Celery", running, "s")
    report(f"{setup}: against solve", running / alone, "times as long", at_most=2)
    report(
        f"{setup}: its dashboard, first opened",
        timed(lambda: browser.get(stack.url + run["page"]))[1],
        "s",
        at_most=1.5,
    )


def main() -> None:
    setups = {"SQLite": ""} | ({"PostgreSQL and Redis": sys.argv[1]} if sys.argv[1:] else {})
    measures: list[Callable[[Stack, str], None]] = [load, scaling, large_day]
    for setup, url in setups.items():
        for measure in measures:
            with (
                tempfile.TemporaryDirectory() as folder,
                # All clients share one token, and poll ten times a second.
                Stack(folder, url, redis=bool(url), BALANCING_API_RATE="1000/s") as stack,
            ):
                measure(stack, setup)


if __name__ == "__main__":
    main()
