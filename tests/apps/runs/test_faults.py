"""Faults done to real processes. CI runs these on SQLite with the serverless broker, and on PostgreSQL with Redis."""

import os
import signal
import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
import requests

from tests.apps import market
from tests.stack import Stack, wait_for

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it finds a worker's children through /proc")
MANY_PARTS = {"kind": "hierarchical", "options": {"area": "North", "designs": ["merit_order"], "samples": 1000}}


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    with Stack(tmp_path_factory.mktemp("faults"), BALANCING_STALE_AFTER_S="4") as stack:
        stack.app = stack.serve("--no-examples", "--jobs", 1)
        stack.authorise()
        stack.example = stack.call("POST", "examples/six-node/")["id"]
        stack.call("PATCH", f"scenarios/{stack.example}/", json=MANY_PARTS)
        yield stack


@pytest.fixture(scope="module")
def undisturbed(stack):
    return result(stack, start(stack))


def start(stack, scenario=None):
    return f"runs/{stack.call('POST', 'runs/', json={'scenario': scenario or stack.example})['id']}/"


def in_mid_run(stack, scenario=None):
    run = start(stack, scenario)
    wait_for(lambda: stack.call("GET", run)["progress"] > 0.25, "some parts to finish")
    assert stack.call("GET", run)["status"] == "running"
    return run


def result(stack, run):
    ended = stack.ended(run)
    assert ended["status"] == "succeeded", ended["error"]
    return stack.call("GET", f"{run}results/samples.csv")


def children(pid):
    return [
        int(child) for task in Path(f"/proc/{pid}/task").iterdir() for child in (task / "children").read_text().split()
    ]


def pool(stack):
    return [child for celery in children(stack.app.pid) for child in children(celery)]


def process_state(pid):
    """Its state letter and processor time in ticks; "X" once it is gone."""
    try:
        fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    except OSError:
        return "X", 0
    return fields[0], int(fields[11]) + int(fields[12])


def test_killing_the_workers_children_loses_nothing(stack, undisturbed):
    run = in_mid_run(stack)
    for child in pool(stack):
        os.kill(child, signal.SIGKILL)
    assert result(stack, run) == undisturbed


def test_killing_the_whole_worker_and_losing_the_messages_loses_nothing(stack, undisturbed):
    run = in_mid_run(stack)
    os.killpg(children(stack.app.pid)[0], signal.SIGKILL)
    waiting = f"runs/{stack.call('POST', 'runs/', json={'scenario': stack.market()})['id']}/"
    stack.lose_messages()
    assert result(stack, run) == undisturbed
    assert stack.ended(waiting)["status"] == "succeeded"


def test_restarting_the_broker_under_a_live_worker_loses_nothing(stack, undisturbed):
    run = in_mid_run(stack)
    stack.lose_messages()
    later = start(stack, stack.market())
    assert result(stack, run) == undisturbed
    assert stack.ended(later)["status"] == "succeeded"


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
def test_a_run_goes_on_after_the_application_restarts(stack, undisturbed, how):
    run = in_mid_run(stack)
    workers = pool(stack)
    assert stack.stop(stack.app, how) == (0 if how == signal.SIGTERM else -how)
    wait_for(lambda: all(process_state(pid)[0] in "XZ" for pid in workers), "the workers to end with the server")
    stack.app = stack.serve("--no-examples", "--jobs", 1)
    assert result(stack, run) == undisturbed


DELIVER_AGAIN = """
import time
from apps.runs import queue
from apps.runs.models import Part
print("watching", flush=True)
while not queue.hand_back(Part.objects.filter(stage=1, position__gte=0)):
    time.sleep(0.02)
queue.wake(20)
"""


def test_a_part_delivered_again_while_it_is_being_solved_counts_once(stack, undisturbed):
    meddler = stack.start("shell", "--no-imports", "--command", DELIVER_AGAIN)
    wait_for(lambda: "watching" in stack.log.read_text(), "the meddler to start")
    assert result(stack, start(stack)) == undisturbed
    assert meddler.wait(30) == 0


def test_editing_and_deleting_the_scenario_and_a_small_run_do_not_disturb_it(stack, undisturbed):
    copy = stack.call("POST", f"scenarios/{stack.example}/clone/", json={"copy_tables": True})
    run = in_mid_run(stack, copy["id"])
    bid = {"bid": "free", "node": "1", "direction": "up", "price": 0, "quantity_mw": 500}
    stack.call("POST", f"bid-books/{copy['bid_book']}/tables/bids/", json=bid)
    stack.call("DELETE", f"scenarios/{copy['id']}/")
    stack.call("DELETE", f"networks/{copy['network']}/")
    assert result(stack, run) == undisturbed


def test_a_long_solve_lets_a_small_run_pass_and_stops_when_cancelled(stack):
    hard = stack.market(**market.hard_to_clear())
    run = f"runs/{stack.call('POST', 'runs/', json={'scenario': hard, 'options': {'time_limit_s': 3600}})['id']}/"
    ticks = sum(process_state(pid)[1] for pid in pool(stack))
    wait_for(lambda: sum(process_state(pid)[1] for pid in pool(stack)) > ticks + 150, "the solver to be at work")
    assert stack.ended(start(stack, stack.market()))["status"] == "succeeded"
    assert stack.call("POST", f"{run}cancel/")["status"] == "cancelled"
    wait_for(lambda: all(process_state(pid)[0] != "R" for pid in pool(stack)), "the solver to stop", 20)


def test_an_upload_that_breaks_off_stores_nothing(stack):
    before = stack.call("GET", "scenarios/")["count"], stack.call("GET", "uploads/")["count"]
    for route in ("scenarios", "uploads"):
        files = [("file", item) for item in market.files().items()]
        whole = stack.api.prepare_request(requests.Request("POST", f"{stack.url}/api/v1/{route}/", files=files))
        head = "".join(f"{name}: {value}\r\n" for name, value in whole.headers.items())
        with socket.create_connection(("127.0.0.1", stack.port)) as connection:
            connection.sendall(f"POST {whole.path_url} HTTP/1.1\r\nHost: localhost\r\n{head}\r\n".encode())
            connection.sendall(whole.body[:-60])
    assert (stack.call("GET", "scenarios/")["count"], stack.call("GET", "uploads/")["count"]) == before


def test_an_upload_whose_worker_is_killed_is_stored_once_and_whole(stack):
    bids = "bid,zone,direction,price,quantity_mw\n" + "".join(f"b{k},North,up,{k},1\n" for k in range(60_000))
    before = stack.call("GET", "bid-books/")["count"]
    files = [("file", item) for item in market.files(bids=bids).items()]
    address = f"uploads/{stack.call('POST', 'uploads/', files=files)['id']}/"
    wait_for(lambda: stack.call("GET", address)["status"] != "queued", "the upload to be read")
    for child in pool(stack):
        os.kill(child, signal.SIGKILL)
    assert stack.ended(address)["stored"]
    books = stack.call("GET", "bid-books/")
    assert (books["count"], books["results"][0]["row_counts"]["bids"]) == (before + 1, 60_000)


def test_the_same_post_sent_five_times_at_once_starts_one_run(stack):
    request = {"json": {"scenario": stack.market()}, "headers": {"Idempotency-Key": "at once"}}
    with ThreadPoolExecutor(5) as senders:
        runs = set(senders.map(lambda _: stack.call("POST", "runs/", **request)["id"], range(5)))
    assert len(runs) == stack.call("GET", f"runs/?scenario={request['json']['scenario']}")["count"] == 1
