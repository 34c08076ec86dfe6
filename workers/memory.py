"""What a run will take of memory, and the refusal of one that would not fit. Each study lists its own `MemoryUse`s."""

import math
import os
from bisect import bisect_left
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Self

import pandas as pd

from workers.machine import MEMORY_VARIABLE, memory_bytes
from workers.phrases import counted, listed
from workers.tables.limits import GB, MB
from workers.tables.options import OPTIONS_FILE
from workers.tables.problems import FILE, ROW, Problem
from workers.tables.schema import Table, Tables

PROGRAM_BYTES = 170 * MB  # Python with its libraries, after the smallest run
INPUT_COPIES = 2  # as read, and as checked
RESULT_COPIES = 1.6  # the largest table is held twice while its parts are joined
CELL_BYTES = 8  # a number, or the place of a text
FILLED_SHARE = 0.95  # of the room, by the advice: following it may itself add rows to a table
SAMPLE_CHARACTERS = 4  # in a sample's name
STEPS = 10**7  # in the search for the counts that fit; more than any option's maximum


@dataclass(frozen=True)
class Factor:
    """A count that multiplies memory. One with `advice` is the user's to lower, in an option or in a table."""

    count: int
    noun: str = ""  # singular; a factor without one is a switch, which counts 1 or 0
    plural: str = ""
    advice: str = ""  # with {} for the count that fits
    option: str = ""
    table: str = ""
    least: int = 1

    @classmethod
    def of_option(cls, option: str, count: int, noun: str, least: int = 1) -> Self:
        """An option that is itself the count."""
        return cls(count, noun, advice=f"set {option} to {{}} or less", option=option, least=least)

    @classmethod
    def of_table(cls, table: str, count: int, noun: str) -> Self:
        return cls(count, noun, advice=f"keep at most {{}} of the {noun}s in the table {table}", table=table)


LITERAL = Factor(1, advice="set algorithm to fast", option="algorithm", least=0)
Counts = Mapping[Factor, int]  # in place of the factors' own


@dataclass(frozen=True)
class MemoryUse:
    """Something that a run holds, once for each combination of its factors."""

    what: str
    bytes_each: float
    factors: tuple[Factor, ...] = ()

    def size_bytes(self, counts: Counts) -> float:
        return self.bytes_each * math.prod(counts.get(factor, factor.count) for factor in self.factors)

    def __str__(self) -> str:
        counts = [counted(factor.count, factor.noun, factor.plural) for factor in self.factors if factor.noun]
        return f"{self.what} ({' × '.join(counts)})" if counts else self.what


@dataclass(frozen=True)
class Estimate:
    """The peak of a run in one process. It errs low rather than high, so that what fits is not refused."""

    uses: tuple[MemoryUse, ...]

    @classmethod
    def of(cls, tables: Tables, uses: Iterable[MemoryUse]) -> Self:
        """A study's own uses, beside those of every run."""
        inputs_bytes = sum(map(_own_bytes, tables.values()))
        return cls(
            (
                MemoryUse("the program itself", PROGRAM_BYTES),
                MemoryUse("the tables", INPUT_COPIES * inputs_bytes),
                *uses,
            )
        )

    def peak_bytes(self, counts: Counts | None = None) -> float:
        return sum(use.size_bytes(counts or {}) for use in self.uses)

    def problems(self) -> list[Problem]:
        """Empty if the run fits. Else one, at the option or table that is best lowered."""
        limit = memory_bytes()
        if self.peak_bytes() <= limit:
            return []
        largest = max(self.uses, key=lambda use: use.size_bytes({}))
        source = MEMORY_VARIABLE if os.environ.get(MEMORY_VARIABLE) else "this machine"
        message = (
            f"This run needs about {_in_gb(self.peak_bytes())} of memory, and {source} allows {_in_gb(limit)}. "
            f"The largest share is for {largest}."
        )
        if not (ways := self.reductions(limit)):
            return [Problem(f"{message} No option makes it fit. Use smaller tables, or more memory.")]
        advice = ", or ".join(
            listed(factor.advice.format(f"{count:,}") for factor, count in way.items()) for way in ways
        )
        first = next(iter(ways[0]))
        return [Problem(f"{message} To make it fit, {advice}.", first.table or OPTIONS_FILE, column=first.option)]

    def reductions(self, limit: float) -> list[Counts]:
        """Each factor that is enough to lower by itself; failing that, the fewest that are enough together."""
        uses = sorted(self.uses, key=lambda use: -use.size_bytes({}))
        factors = dict.fromkeys(factor for use in uses for factor in use.factors)
        adjustable = [factor for factor in factors if factor.advice and factor.count > factor.least]
        if alone := [counts for factor in adjustable if (counts := self._lowered([factor], limit))]:
            return alone
        chosen: list[Factor] = []
        while adjustable:
            best = min(adjustable, key=lambda factor: self.peak_bytes(_scaled([*chosen, factor], 0)))
            adjustable.remove(best)
            chosen.append(best)
            if together := self._lowered(chosen, limit):
                return [together]
        return []

    def _lowered(self, factors: Sequence[Factor], limit: float) -> Counts:
        """Counts that just fit, all cut by the same share. Empty if even the least do not."""
        least_bytes = self.peak_bytes(_scaled(factors, 0))
        if least_bytes > limit:
            return {}
        aim = least_bytes + FILLED_SHARE * (limit - least_bytes)
        fitting = bisect_left(range(STEPS), True, key=lambda at: self.peak_bytes(_scaled(factors, at / STEPS)) > aim)
        return {factor: _two_digits(count) for factor, count in _scaled(factors, (fitting - 1) / STEPS).items()}


def row_bytes(table: Table, characters: float) -> float:
    """What a row of a result table adds to the peak, if its texts are this long together."""
    return RESULT_COPIES * (CELL_BYTES * len(table.columns) + characters)


def mean_length(names: Iterable[str]) -> float:
    """In characters, judged by the first few."""
    lengths = [len(name) for name in islice(names, 100)]
    return sum(lengths) / max(len(lengths), 1)


def accepted_count(bids: pd.DataFrame, volume_mw: float) -> float:
    """About how many of these bids it takes to activate this volume."""
    mean_mw = bids["quantity_mw"].mean()
    return volume_mw / mean_mw if mean_mw > 0 else 0.0


def _own_bytes(frame: pd.DataFrame) -> int:
    """Without the rows' origins, which a checked table no longer has."""
    return int(frame.memory_usage().drop([FILE, ROW], errors="ignore").sum()) if len(frame) else 0


def mean_net_imbalance_mw(imbalances: pd.DataFrame) -> float:
    return float(imbalances.groupby("sample")["imbalance_mw"].sum().abs().mean())


def _scaled(factors: Sequence[Factor], share: float) -> Counts:
    return {factor: max(int(share * factor.count), factor.least) for factor in factors}


def _two_digits(count: int) -> int:
    """Rounded down: an estimate bears no more."""
    return count - count % 10 ** max(len(str(count)) - 2, 0)


def _in_gb(size_bytes: float) -> str:
    size_gb = size_bytes / GB
    return f"{size_gb:,.0f} GB" if size_gb >= 100 else f"{size_gb:.3g} GB"
