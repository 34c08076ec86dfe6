"""The tables that a run worked on. It stores them as they were, with its adjustments beside them."""

from collections.abc import Callable, Iterable
from functools import cached_property

import pandas as pd

from apps.datasets import frozen
from apps.datasets.models import FrozenTable
from apps.runs.models import Run
from workers.tables import Table, without_origins
from workers.tables.adjustments import Adjusted, Rows, adjust, as_tables, read_adjustments
from workers.tables.inputs import INPUT_TABLES
from workers.tables.rows import completed

PLACING = ("nodes", "resources")  # they give a bid its node and zone


class StoredInputs:
    """Nothing is read until it is asked for."""

    def __init__(
        self,
        stored: Callable[[], Iterable[FrozenTable]],
        adjustments: Rows,
        read: Callable[[FrozenTable, Table], pd.DataFrame] = frozen.read,
    ) -> None:
        self._stored = stored
        self._read = read
        self.adjustments = read_adjustments(as_tables(adjustments))

    @classmethod
    def of(cls, run: Run, read: Callable[[FrozenTable, Table], pd.DataFrame] = frozen.read) -> "StoredInputs":
        return cls(run.inputs.all, run.adjustments, read)

    @cached_property
    def adjusted(self) -> Adjusted:
        """The tables that its adjustments change or look at."""
        names = {adjustment.table.name for adjustment in self.adjustments}
        done = adjust({name: self._as_stored(name) for name in (*names, *PLACING) if names}, self.adjustments)
        done.tables = without_origins(done.tables)
        return done

    def table(self, name: str) -> pd.DataFrame:
        """As a study sees it."""
        return completed({each: self._changed(each) for each in (name, *PLACING * (name == "bids"))})[name]

    @cached_property
    def _by_name(self) -> dict[str, FrozenTable]:
        return {table.name: table for table in self._stored()}

    def _as_stored(self, name: str) -> pd.DataFrame:
        declared = INPUT_TABLES[name]
        return self._read(self._by_name[name], declared) if name in self._by_name else declared.frame()

    def _changed(self, name: str) -> pd.DataFrame:
        is_adjusted = any(adjustment.table.name == name for adjustment in self.adjustments)
        return self.adjusted.tables[name] if is_adjusted else self._as_stored(name)
