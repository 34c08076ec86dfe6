"""The bundled European day with order books of a real market's depth, written as a case.

The example has 28 standing bids in a zone. Here each period has bids of its own, 170 in a zone unless told otherwise.
Run as a script, so that its memory stays out of the process that measures.
"""

import math
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from workers.clearing.synthetic import STEPS, european_day
from workers.tables.schema import Tables
from workers.tables.writing import csv_bytes

PERIODS = 96
LINKS = ["exclusive_group", "multipart_group", "inclusive_group", "parent"]
BID_COLUMNS = ["bid", "zone", "direction", "price", "quantity_mw", "min_quantity_mw", *LINKS]
DRAWS_PER_LADDER = 4  # so that two periods share few of their ladders
PRICE_SHIFT = 3.0  # €/MWh, the standard deviation
# Of the example's fully divisible bids, the share that gets a minimum. Then about two in three bids have one.
# With the example's few, most periods of so deep a book have no paradox, and the day is too easy.
GIVEN_A_MINIMUM = 0.5


def tables(bids_per_zone: int, periods: int = PERIODS) -> Tables:
    """Every zone is self-scheduled, since the example's units could deliver little of so many bids."""
    day = european_day(periods)
    numbers = {name: number for number, name in enumerate(day["needs"]["period"].unique(), 1)}
    timed = {name: day[name].assign(period=day[name]["period"].map(numbers)) for name in ("borders", "needs")}
    return timed | {"zones": day["zones"][["zone"]], "bids": pd.concat(_bids(bids_per_zone // 2, periods))}


def _bids(per_direction: int, periods: int) -> Iterator[pd.DataFrame]:
    """Each period stacks several draws of the example's ladders. The last is cut to the count that is asked for."""
    random = np.random.default_rng(0)
    stacked = math.ceil(per_direction / STEPS)
    draws = [european_day(1, seed)["bids"][BID_COLUMNS] for seed in range(DRAWS_PER_LADDER * stacked)]
    for period in range(1, periods + 1):
        picked = random.choice(len(draws), stacked, replace=False)
        bids = pd.concat((draws[draw].assign(place=place) for place, draw in enumerate(picked)), ignore_index=True)
        # One shift for a whole ladder keeps its linked bids in their order of price.
        shift = random.normal(0, PRICE_SHIFT, len(bids) // STEPS).repeat(STEPS)
        suffix = "." + bids.pop("place").astype("str")
        names = {name: (bids[name] + suffix).where(bids[name] != "", "") for name in ("bid", *LINKS)}
        bids = bids.assign(**names, price=(bids["price"] + shift).round(2), period=period)
        chosen = (bids["min_quantity_mw"] == 0) & (random.random(len(bids)) < GIVEN_A_MINIMUM)
        least_mw = (bids["quantity_mw"] * random.choice([0.5, 1], len(bids))).round()
        bids["min_quantity_mw"] = bids["min_quantity_mw"].mask(chosen, least_mw)
        yield bids.groupby(["zone", "direction"]).head(per_direction)


def write(folder: Path, bids_per_zone: int, periods: int = PERIODS) -> None:
    folder.mkdir(parents=True)
    (folder / "study.toml").write_text('kind = "clearing"\n', encoding="utf-8")
    for name, frame in tables(bids_per_zone, periods).items():
        (folder / f"{name}.csv").write_bytes(csv_bytes(frame))


if __name__ == "__main__":
    write(Path(sys.argv[1]), *map(int, sys.argv[2:]))
