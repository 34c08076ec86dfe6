"""The highest that any of some affine functions of the tie flows gets, at each export.

The duals of one redispatch give such a function, a cut, that nowhere exceeds the least cost. Its highest value over the
tie flows of one export is a knapsack, concave in the export. With enough cuts, their envelope is the worst-case curve.
"""

import numpy as np

from workers.curves.worst_case.ties import Box

RISE = 1e-7  # a cut that adds less than this adds nothing


class Envelope:
    def __init__(self, box: Box, low_mw: float, high_mw: float, floor: float) -> None:
        self.box = box
        self.export_mw = np.unique([low_mw, high_mw])
        self.height = np.full(len(self.export_mw), float(floor))
        self.cuts = np.empty((0, 1 + len(box.low_mw)))  # a constant, then a slope per tie

    def at(self, export_mw: np.ndarray | float) -> np.ndarray:
        return np.interp(export_mw, self.export_mw, self.height)

    def add(self, cut: np.ndarray) -> bool:
        """Whether the cut raised the envelope. It is kept only if so."""
        order = np.argsort(-cut[1:], kind="stable")
        widths = np.append(0, self.box.width_mw[order])
        kinks = self.box.low_mw.sum() + np.cumsum(widths)
        tops = cut[0] + cut[1:] @ self.box.low_mw + np.cumsum(widths * np.append(0, cut[1:][order]))
        inner = kinks[(kinks > self.export_mw[0]) & (kinks < self.export_mw[-1])]
        exports = np.concatenate([self.export_mw, inner])
        order = np.argsort(exports, kind="stable")
        exports, is_old = exports[order], order < len(self.export_mw)
        old, new = self.at(exports), np.interp(exports, kinks, tops)
        rise = new - old
        if rise.max() <= RISE:
            return False

        before = np.flatnonzero(rise[:-1] * rise[1:] < 0)
        share = rise[before] / (rise[before] - rise[before + 1])
        crossings = exports[before] + share * (exports[before + 1] - exports[before])
        kept = np.where(is_old, rise <= 0, rise >= 0)
        kept[[0, -1]] = True
        heights = np.concatenate([np.maximum(old, new)[kept], self.at(crossings)])
        self.export_mw, first = np.unique(np.concatenate([exports[kept], crossings]), return_index=True)
        self.height = heights[first]
        self.cuts = np.vstack([self.cuts, cut])
        return True

    def worst_flows(self, export_mw: float) -> np.ndarray:
        """The tie flows at which the highest cut peaks."""
        if not len(self.cuts):
            return self.box.vertex(np.zeros(len(self.box.low_mw)), export_mw)
        slopes = self.cuts[:, 1:]
        highest = (self.cuts[:, 0] + self.box.highest(slopes, export_mw)).argmax()
        return self.box.vertex(slopes[highest].round(9), export_mw)

    def exceeded(self, ends_mw: np.ndarray, heights: np.ndarray, by: float) -> np.ndarray:
        """For straight lines between two exports each, whether they pass above the envelope in between."""
        first, last = np.searchsorted(self.export_mw, ends_mw.T)
        counts = last - first
        line = np.repeat(np.arange(len(counts)), counts)
        point = np.arange(len(line)) + np.repeat(first - np.cumsum(counts) + counts, counts)
        slope = (heights[:, 1] - heights[:, 0]) / np.maximum(ends_mw[:, 1] - ends_mw[:, 0], 1e-12)
        at_zero = heights[:, 0] - slope * ends_mw[:, 0]
        above = at_zero[line] + slope[line] * self.export_mw[point] > self.height[point] + by
        return np.bincount(line[above], minlength=len(counts)) > 0


def runs(flags: np.ndarray) -> np.ndarray:
    """The first and last index of each run of true flags, a row per run."""
    changes = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return changes.reshape(-1, 2) - [0, 1]
