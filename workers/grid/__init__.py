"""The DC power flow, control areas and their tie lines."""

from workers.grid.area import Area, Limits
from workers.grid.network import Grid

__all__ = ["Area", "Grid", "Limits"]
