"""Bids for other reserves than mFRR, which join a book only at the user's word."""

from collections.abc import Mapping

from workers.phrases import counted, listed
from workers.tables.formats.bid_series import MFRR
from workers.tables.problems import Problem
from workers.tables.reading import Reading
from workers.tables.sheets import slug

CHOICES = {"leave": "Leave them out", "include": "Clear them as if they were mFRR"}


def wanted_reserves(found: Mapping[str, int], file: str, reading: Reading, alone: str | None = None) -> list[str]:
    """Of those whose bids were `found`. Beside mFRR, the others are left out.

    Without mFRR they must be asked for. Only a reserve that makes the whole book has the answer that `alone` gives.
    """
    wanted = [MFRR] * (MFRR in found)
    default = "leave" if wanted else alone if len(found) == 1 else None
    for reserve in sorted(found.keys() - {MFRR}):
        bids = counted(found[reserve], "bid")
        doubt = Problem(f"This holds {bids} for {reserve}, and a book is of mFRR.", file)
        prompt = f"What should become of the {bids} for {reserve}? A book is of mFRR."
        choice = reading.choose("", f"reserve.{slug(reserve)}", prompt, CHOICES, doubt, default)
        if choice:
            done = "left out" if choice == "leave" else "cleared as if they were mFRR"
            reading.note(f"For {reserve}, and {done}: {bids}.", file)
        wanted += [reserve] * (choice == "include")
    if len(wanted) > 1:
        reading.note(f"The book mixes {listed(wanted)}.", file)
    return wanted
