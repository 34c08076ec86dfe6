"""Names for the bids, needs and borders of a file that has no column of ids."""

from collections.abc import Collection

import pandas as pd

from workers.phrases import quoted
from workers.tables.inputs import BIDS, BORDERS, NEEDS
from workers.tables.problems import ROW
from workers.tables.reading import Reading
from workers.tables.schema import Table
from workers.tables.sheets import Sheet
from workers.tables.validation import LINK_COLUMNS

NAMED_FOR_THE_USER = (BIDS, NEEDS, BORDERS)


def columns_needing_ids(columns: Collection[str]) -> list[str]:
    """Those that name other bids, or that follow a bid from one period to the next."""
    over_time = () if "technical_link" in columns else ("max_duration_min", "resting_min")
    return [name for name in ("parent", *LINK_COLUMNS, *over_time) if name in columns]


def with_row_names(table: Table, frame: pd.DataFrame, sheet: Sheet, reading: Reading) -> pd.DataFrame:
    """A border is named for its zones, and anything else for the place where the user finds it."""
    key = table.key[0]
    if table == BORDERS:
        names = frame["from_zone"] + "-" + frame["to_zone"]
        source = "its zones"
    else:
        names = f"{sheet.scope[-60:]}-" + frame[ROW].astype("str")
        source = "its file and row"
    if len(names):
        reading.note(
            f"There is no column {key}, so each is named for {source}, as {quoted(names.iloc[0])}.", sheet.file
        )
    return frame.assign(**{key: names})
