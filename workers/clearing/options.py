"""The options of the auction, and the problems that only it has with otherwise valid tables."""

from dataclasses import replace

import numpy as np
import pandas as pd

from workers.clearing.best import SEARCH_STEPS
from workers.clearing.book import PRICE_CAP, find_rows, periods_of
from workers.clearing.market import NONE
from workers.study import ALGORITHM, Inputs
from workers.tables.problems import Problem, row_problems
from workers.tables.schema import Field

OPTIONS = (
    Field(
        "price_cap",
        "number",
        "What unserved firm need costs, and the price of a zone that is short.",
        default=PRICE_CAP,
        unit="€/MWh",
        minimum=1,
        maximum=1e7,
        rare=True,
    ),
    Field("coupled", "flag", "Zones exchange energy. Off closes every border.", default=True),
    Field("tolerance", "flag", "Needs may be exceeded within their tolerance bands.", default=True),
    Field(
        "tolerance_use",
        "choice",
        "Blocks lets a band take only what a minimum volume overshoots. Published is the paper's band: a free order, "
        "which can supply energy that nobody produces.",
        default="published",
        choices=("published", "blocks"),
        recommended="blocks",
    ),
    Field(
        "paradoxes",
        "choice",
        "Best finds the cheapest result in which no accepted bid loses money. Remove is the paper's loop, which "
        "drops the losers and clears again; the literal algorithm always does that.",
        default="best",
        choices=("best", "remove"),
        formerly="remove",
    ),
    replace(ALGORITHM, rare=True),
    Field(
        "search_steps",
        "integer",
        "The work allowed for proving a period's result best. Raise it to close a gap.",
        default=SEARCH_STEPS,
        minimum=0,
        maximum=1e6,
        rare=True,
    ),
    Field("time_limit_s", "number", "The longest search in one period.", default=60.0, minimum=0, rare=True),
)


def check(inputs: Inputs) -> list[Problem]:
    bids = inputs.tables["bids"]
    nowhere = row_problems("bids", bids, bids["zone"] == "", "zone", "The auction needs each bid's zone.")
    return nowhere or [*_parents(inputs), *_multipart_groups(bids), *_units(inputs)]


def _parents(inputs: Inputs) -> list[Problem]:
    bids = inputs.tables["bids"]
    if (bids["parent"] == "").all():
        return []
    # A child with no period may have a parent that is given period by period, so it is checked in each.
    standing = (bids["parent"] != "") & (bids["period"] == "")
    if standing.any() and bids["parent"][standing].isin(bids["bid"][bids["period"] != ""]).any():
        copies = [bids[standing].assign(period=period) for period in periods_of(inputs.tables)]
        bids = pd.concat([bids[~standing], *copies])
    return list(dict.fromkeys(_ancestry(bids)))


def _ancestry(bids: pd.DataFrame) -> list[Problem]:
    child = (bids["parent"] != "").to_numpy()
    parent = np.full(len(bids), NONE)
    parent[child] = find_rows(bids, "bid", bids["period"][child], bids["parent"][child])
    zone = bids["zone"].array.factorize()[0]

    def missing(row: pd.Series) -> str:
        where = f"period {row['period']}" if row["period"] else "every period, as this one does"
        return f"There is no bid {row['parent']!r} that holds in {where}."

    # Each pass doubles the generations climbed; a bid that still has an ancestor at the end descends from a ring.
    ancestor = np.append(parent, NONE)
    for _ in range(len(bids).bit_length()):
        if (ancestor := ancestor[ancestor]).max() == NONE:
            break
    in_ring = np.zeros(len(bids), dtype=bool)
    in_ring[ancestor[ancestor != NONE]] = True
    abroad = (parent != NONE) & (zone[parent] != zone)
    return [
        *row_problems("bids", bids, child & (parent == NONE), "parent", missing),
        *row_problems("bids", bids, abroad, "parent", lambda row: f"The parent {row['parent']!r} is in another zone."),
        *row_problems("bids", bids, in_ring, "parent", "This bid is its own ancestor: the parents form a cycle."),
    ]


def _multipart_groups(bids: pd.DataFrame) -> list[Problem]:
    steps = bids[bids["multipart_group"] != ""]
    if steps.empty:
        return []
    # A step with no period belongs to its group in every period.
    timeless = steps["multipart_group"].isin(steps["multipart_group"][steps["period"] == ""])
    groups = steps.groupby([steps["multipart_group"], steps["period"].mask(timeless, "")])
    problems = []
    for column in ("zone", "direction"):
        message = f"The steps of a multipart group must share one {column}."
        problems += row_problems("bids", steps, steps[column] != groups[column].transform("first"), column, message)
    return problems


def _units(inputs: Inputs) -> list[Problem]:
    zones, units, bids = (inputs.tables[name] for name in ("zones", "units", "bids"))
    central = zones["zone"][zones["scheduling"] == "central"]
    if central.empty:
        return []
    unfixed = units["zone"].isin(central) & units["state"].isin(["soak", "desync"]) & units["fixed_mw"].isna()
    problems = row_problems("units", units, unfixed, "fixed_mw", "A unit in soak or desync needs its fixed output.")
    bids = bids[bids["zone"].isin(central) & (bids["unit"] != "")]
    row = find_rows(units, "unit", bids["period"], bids["unit"])
    # A bid for every period may name a unit that is described period by period.
    timeless = (bids["period"] == "").to_numpy()
    periods = {period for table in inputs.tables.values() if "period" in table for period in table["period"].unique()}
    described = units["unit"].value_counts().reindex(bids["unit"]).to_numpy() >= len(periods - {""})
    unknown = (row == NONE) & ~(timeless & described)
    placed = pd.MultiIndex.from_frame(bids[["unit", "zone"]]).isin(pd.MultiIndex.from_frame(units[["unit", "zone"]]))

    def missing(bid: pd.Series) -> str:
        when = "this period" if bid["period"] else "every period"
        return f"{bid['zone']} schedules centrally, so units needs a row for {bid['unit']!r} in {when}."

    problems += row_problems("bids", bids, unknown, "unit", missing)
    return problems + row_problems("bids", bids, ~unknown & ~placed, "unit", "This unit is in another zone.")
