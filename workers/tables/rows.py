"""What the rows of the input tables mean, to every study alike."""

import numpy as np
import pandas as pd

from workers.tables.schema import Tables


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


def completed(tables: Tables) -> Tables:
    """The tables with each zone's area, and each bid's node and zone, filled in."""
    done = dict(tables)
    if "zones" in done:
        zones = done["zones"]
        done["zones"] = zones.assign(area=zones["area"].mask(zones["area"] == "", zones["zone"]))
    if "bids" in done and len(done.get("nodes", ())):
        bids = done["bids"]
        if len(done.get("resources", ())):
            bids = _placed_by_unit(bids, done["resources"])
        of_node = looked_up(bids["node"], done["nodes"], "node", "zone")
        done["bids"] = bids.assign(zone=bids["zone"].mask(bids["zone"] == "", of_node))
    return done


def _placed_by_unit(bids: pd.DataFrame, resources: pd.DataFrame) -> pd.DataFrame:
    """The zone then follows from the node, as a bid document may name a wider zone than the grid's."""
    of_unit = looked_up(bids["unit"], resources, "unit", "node")
    placed = (bids["node"] == "") & (of_unit != "")
    return bids.assign(node=bids["node"].mask(placed, of_unit), zone=bids["zone"].mask(placed, ""))
