"""Made-up zones for a grid that has only one, and so no tie lines."""

from workers.grid.network import Grid
from workers.grid.ties import borders_from_ties
from workers.tables.grids.grid_zones import split_zones
from workers.tables.inputs import ZONES
from workers.tables.schema import Tables


def split_into_zones(tables: Tables) -> Tables:
    """The tables that change: `zones`, `nodes` and `borders`, and `bids`, whose zones then follow from their nodes."""
    grid = Grid(tables)
    zones = split_zones(grid.graph(grid.is_ac))
    changed = {"zones": ZONES.frame({"zone": sorted(set(zones))}), "nodes": grid.nodes.assign(zone=zones)}
    bids = tables["bids"]
    return changed | {
        "borders": borders_from_ties(Grid(tables | changed)),
        "bids": bids[bids["node"] != ""].assign(zone=""),
    }
