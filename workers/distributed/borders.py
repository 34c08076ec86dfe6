"""The borders as the master sees them: a range of flow each, and what that flow means to the two zones."""

import numpy as np
import pandas as pd

from workers.distributed.zone import Zone
from workers.tables.rows import flow_limits_mw


class Borders:
    """In the order given. A border that no branch crosses carries nothing; nor do neighbours without a border."""

    def __init__(self, borders: pd.DataFrame, zones: list[Zone]) -> None:
        self.names = borders["border"].to_numpy(object)
        starts = borders["from_zone"].to_numpy(object)
        ends = borders["to_zone"].to_numpy(object)
        # For each zone, neighbours × borders: +1 where a positive flow is an export to that neighbour, else −1.
        self.exports = []
        self.missing: list[tuple[str, str]] = []
        for zone in zones:
            others = np.array(zone.neighbours, dtype=object)[:, None]
            signs = 1.0 * ((starts == zone.name) & (ends == others)) - ((ends == zone.name) & (starts == others))
            self.exports.append(signs)
            self.missing += [(zone.name, other) for other in others[~signs.any(axis=1), 0] if zone.name < other]
        self.crossed = np.vstack(self.exports).any(axis=0)
        self.lower_mw, self.upper_mw = self.crossed * np.array(flow_limits_mw(borders))

    @property
    def idle_mw(self) -> np.ndarray:
        """No exchange, or the least that a border's required flow allows."""
        return np.clip(0.0, self.lower_mw, self.upper_mw)

    def export_range_mw(self, zone: int) -> tuple[np.ndarray, np.ndarray]:
        """The least and the most that the zone at this position may export to each neighbour."""
        ends = self.exports[zone] * self.lower_mw, self.exports[zone] * self.upper_mw
        return np.minimum(*ends).sum(axis=1), np.maximum(*ends).sum(axis=1)
