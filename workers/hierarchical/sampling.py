"""The imbalance samples: those of the table, or drawn ones."""

from collections.abc import Sequence

import numpy as np

from workers.curves.setting import StudiedDay
from workers.grid import Area
from workers.grid.samples import imbalance_matrix
from workers.study import Inputs

DEFAULT_SAMPLES = 100
DAY_SAMPLES = 10  # the default for more than as many periods


def drawn_count(inputs: Inputs) -> int:
    """Zero if the table's samples are used."""
    if inputs.options["samples"] or not inputs.tables["imbalances"].empty:
        return inputs.options["samples"] or 0
    return DAY_SAMPLES if len(StudiedDay.of(inputs).periods) > DAY_SAMPLES else DEFAULT_SAMPLES


class Samples:
    """A drawn sample depends on the seed and its number alone, so any worker can draw it, and more only add to it."""

    def __init__(self, inputs: Inputs, area: Area, load_mw: np.ndarray | None = None) -> None:
        """`load_mw` is the period's, by default that of the table `nodes`."""
        options, self.drawn = inputs.options, drawn_count(inputs)
        self._seed = options["seed"]
        self._deviation_mw = options["spread"] * np.abs(
            area.grid.nodes["load_mw"].to_numpy() if load_mw is None else load_mw
        )
        self._occurs = ~area.inside | options["area_imbalances"]
        if self.drawn:
            self.names = [str(number + 1) for number in range(self.drawn)]
        else:
            self.names, self._given_mw = imbalance_matrix(area.grid, inputs.tables["imbalances"])

    def __len__(self) -> int:
        return len(self.names)

    def imbalance_mw(self, numbers: Sequence[int]) -> np.ndarray:
        """Samples × nodes."""
        chosen = self._draw(numbers) if self.drawn else self._given_mw[list(numbers)]
        return np.where(self._occurs, chosen, 0.0)

    def others_mw(self, count: int, series: int) -> np.ndarray:
        """Samples to fit something to. Each series, from 1, shares none with the run. A table has only its own."""
        return np.where(self._occurs, self._draw(range(count), series) if self.drawn else self._given_mw, 0.0)

    def _draw(self, numbers: Sequence[int], *series: int) -> np.ndarray:
        nodes = len(self._deviation_mw)
        standard = [np.random.default_rng([self._seed, number, *series]).standard_normal(nodes) for number in numbers]
        return (self._deviation_mw * np.array(standard)).round(4) + 0.0
