"""A run's inputs as a grid, the bids and borders of one period, and a row of imbalances per sample."""

from dataclasses import fields
from functools import cached_property

import numpy as np

from workers.distributed.borders import Borders
from workers.distributed.procedure import Coordinator, Settings
from workers.distributed.zone import Zone, zones_of
from workers.grid import Grid, Snapshot
from workers.grid.bids import chosen_period
from workers.grid.optimum import NodalOptimum
from workers.grid.samples import imbalance_matrix, natural_order
from workers.study import Derived, Inputs
from workers.tables.rows import in_period


class System(Derived):
    """Bids and borders are sorted by name, so that the order of rows changes nothing."""

    def __init__(self, inputs: Inputs) -> None:
        self.settings = Settings(**{option.name: inputs.options[option.name] for option in fields(Settings)})
        self.period = chosen_period(inputs.tables, inputs.options)
        self.grid = Grid(inputs.tables)
        self.snapshot = Snapshot.of(self.grid, self.period)
        self.bids = self.snapshot.bids.rows
        self.border_rows = in_period(inputs.tables["borders"], self.period).sort_values("border")
        self._imbalances = inputs.tables["imbalances"]
        self.samples = natural_order(self._imbalances["sample"].unique())

    @cached_property
    def imbalance_mw(self) -> np.ndarray:
        """Samples × nodes. The checks do without it, as it may not fit in memory."""
        return imbalance_matrix(self.grid, self._imbalances)[1]

    @cached_property
    def zones(self) -> list[Zone]:
        return zones_of(self.snapshot)

    @cached_property
    def borders(self) -> Borders:
        return Borders(self.border_rows, self.zones)

    @cached_property
    def coordinator(self) -> Coordinator:
        return Coordinator(self.snapshot, self.bids, self.border_rows, self.settings, self.zones)

    @cached_property
    def nodal_optimum(self) -> NodalOptimum:
        return NodalOptimum(self.snapshot)
