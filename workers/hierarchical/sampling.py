"""The imbalance samples: those of the table, or drawn ones."""

from collections.abc import Sequence

import numpy as np

from workers.grid import Area
from workers.grid.samples import imbalance_matrix
from workers.study import Inputs

DEFAULT_SAMPLES = 100


def drawn_count(inputs: Inputs) -> int:
    """Zero if the table's samples are used."""
    return inputs.options["samples"] or (DEFAULT_SAMPLES if inputs.tables["imbalances"].empty else 0)


class Samples:
    """A drawn sample depends on the seed and its number alone, so any worker can draw it, and more only add to it."""

    def __init__(self, inputs: Inputs, area: Area) -> None:
        options, self.drawn = inputs.options, drawn_count(inputs)
        self._seed = options["seed"]
        self._deviation_mw = options["spread"] * area.grid.nodes["load_mw"].abs().to_numpy()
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

    def _draw(self, numbers: Sequence[int]) -> np.ndarray:
        nodes = len(self._deviation_mw)
        standard = [np.random.default_rng([self._seed, number]).standard_normal(nodes) for number in numbers]
        return (self._deviation_mw * np.array(standard)).round(4) + 0.0
