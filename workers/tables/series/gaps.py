"""A profile's gaps are named, and the short ones filled if the user wants that."""

import numpy as np
import pandas as pd

from workers.phrases import counted, listed
from workers.tables.problems import FILE, ROW, Problem
from workers.tables.reading import Reading
from workers.tables.steps import gaps_between, span

SHORT = pd.Timedelta(hours=2)
FILLS = {"yes": "Fill with a straight line, marked as filled", "no": "Leave empty"}


def with_gaps_handled(rows: pd.DataFrame, step: int, reading: Reading) -> pd.DataFrame:
    """`estimated` rows are spread from a running total. They count as gaps, and fill them better than a line."""
    estimates, known = rows[rows["estimated"]], rows[~rows["estimated"]]
    starts, ends = gaps_between(known.index, step)
    if not len(starts):
        return known
    file, short = listed(known[FILE].unique(), 3), np.asarray(ends - starts <= SHORT)
    filling = False
    if short.any():
        gaps = "the short gap" if short.sum() == 1 else f"the {short.sum():,} short gaps"
        prompt = f"Fill {gaps}? Short is two hours or less. A study needs every interval of its days."
        filling = reading.choose("", "fill", prompt, FILLS, Problem("", file), "no", suggested="yes") == "yes"
    for chosen, words in ((short & filling, "Filled, and marked so"), (~(short & filling), "No values, so left out")):
        if chosen.any():
            named = listed(map(span, starts[chosen], ends[chosen]))
            reading.note(f"{words}: {counted(int(chosen.sum()), 'gap')}, {named}.", file)
    if not filling:
        return known
    length = pd.Timedelta(minutes=step)
    counts = ((ends - starts) // length)[short].to_numpy()
    later = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    added = starts[short].repeat(counts) + later * length
    whole = known.reindex(known.index.union(added))
    for name in ("load_kw", "pv_kw"):
        whole[name] = whole[name].fillna(estimates[name]).interpolate("time").round(9)
    whole["price"] = whole["price"].fillna(estimates["price"])
    whole[[FILE, ROW]] = whole[[FILE, ROW]].ffill()
    return whole.assign(filled=whole["filled"].ne(False))
