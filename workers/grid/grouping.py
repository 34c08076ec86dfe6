"""The zones table of a grid file, with its zones grouped into control areas as the user wrote them."""

import re

import pandas as pd

from workers.phrases import listed, quoted
from workers.tables.inputs import ZONES


def grouped_zones(names: list[str], grouping: str, earlier: pd.DataFrame | None = None) -> pd.DataFrame:
    """`grouping` reads "North = Z1, Z2; South = Z3". Other zones keep what `earlier` says of them, if anything.

    ValueError says what is wrong with it.
    """
    zones = ZONES.frame({"zone": names})
    if earlier is not None:
        kept = earlier[ZONES.names][earlier["zone"].isin(names)]
        zones = pd.concat([kept, zones]).drop_duplicates("zone", ignore_index=True)
    area_of = _areas(names, grouping)
    return ZONES.frame(zones.assign(area=list(map(area_of.get, zones["zone"], zones["area"]))))


def _areas(names: list[str], grouping: str) -> dict[str, str]:
    spellings = {name.removeprefix("Z"): name for name in names} | {name.lower(): name for name in names}
    spellings |= {name: name for name in names}
    area_of: dict[str, str] = {}
    for group in filter(str.strip, re.split(r"[;\n]", grouping)):
        area, _, members = (part.strip() for part in group.partition("="))
        if not (area and members):
            raise ValueError(f"{quoted(group.strip())} is not an area's name, then = and its zones.")
        for member in filter(None, map(str.strip, members.split(","))):
            if (zone := spellings.get(member) or spellings.get(member.lower())) is None:
                raise ValueError(f"There is no zone {quoted(member)}. The zones are {listed(names, 30)}.")
            if area_of.setdefault(zone, area) != area:
                raise ValueError(f"Zone {zone} is in both {quoted(area_of[zone])} and {quoted(area)}.")
    return area_of
