"""Stores a database as this release writes it: `python -m tests.stored.make NAME`. Never remake an existing one."""

import io
import json
import lzma
import sqlite3
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import pandas as pd

from tests.stack import Stack

FOLDER = Path(__file__).parent
# A small run of each kind of study: the example, and the options that it changes.
RUNS = {
    "three-zones": {},
    "six-node": {},
    "six-node-designs": {"samples": 3},
    "three-areas": {},
    "workshop-plan": {"days": 1},
    "workshop-control": {"days": 1},
}


def facts_of(stack, run):
    """Each result table's row count, and the total size of each of its numeric columns."""
    facts = {}
    for name in stack.call("GET", f"runs/{run}/results/")["tables"]:
        frame = pd.read_csv(io.BytesIO(stack.call("GET", f"runs/{run}/results/{name}.csv")))
        totals = frame.select_dtypes("number").abs().sum()
        facts |= {name: len(frame)} | {f"{name}.{column}": float(total) for column, total in totals.items()}
    return facts


def make(name):
    with tempfile.TemporaryDirectory() as folder:
        with Stack(folder, database_url="", redis=False) as stack:
            stack.serve("--no-examples")
            stack.authorise()
            facts = {}
            for example, options in RUNS.items():
                scenario = stack.call("POST", f"examples/{example}/")["id"]
                run = stack.call("POST", "runs/", json={"scenario": scenario, "options": options})["id"]
                assert stack.ended(f"runs/{run}/")["status"] == "succeeded"
                facts[run] = facts_of(stack, run)
        path = Path(folder) / "data" / "balancing.sqlite3"
        with closing(sqlite3.connect(path)) as database:
            database.executescript("DELETE FROM accounts_apitoken; PRAGMA journal_mode=DELETE; VACUUM")
        with lzma.open(FOLDER / f"{name}.sqlite3.xz", "xb") as packed:
            packed.write(path.read_bytes())
    (FOLDER / f"{name}.json").write_text(json.dumps(facts, indent=1) + "\n")


if __name__ == "__main__":
    make(sys.argv[1])
