"""What the rows of the input tables mean, to every study alike."""

import numpy as np
import pandas as pd


def signs(rows: pd.DataFrame) -> np.ndarray:
    """+1 for each row whose direction is up, and −1 for down."""
    return np.where(rows["direction"].array == "up", 1.0, -1.0)


def in_period(rows: pd.DataFrame, period: str) -> pd.DataFrame:
    """A row with no period holds in every one."""
    return rows[rows["period"].isin(["", period])]


def flow_limits_mw(borders: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Each border's capacity, narrowed to the flow that the TSOs ask for."""
    lowest = np.fmax(-borders["backward_mw"].to_numpy(), borders["min_flow_mw"].to_numpy())
    return lowest, np.fmin(borders["forward_mw"].to_numpy(), borders["max_flow_mw"].to_numpy())


def looked_up(keys: pd.Series, table: pd.DataFrame, key: str, column: str) -> pd.Series:
    """For each key, the text in a column of the table's first row that has it; "" if none does."""
    rows = table.drop_duplicates(key)
    return keys.map(pd.Series(rows[column].to_numpy(), rows[key])).astype("str").fillna("")
