"""Australia's NEM12: a record 200 describes a channel, and each record 300 after it holds one of its days."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from workers.phrases import quoted
from workers.tables.reading import refusal
from workers.tables.series.blocks import Block, Column, text_cells
from workers.tables.series.day_rows import melted
from workers.tables.sheets import TEXT, Sheet

MARKET_TIME = "+10:00"  # all year, in every state
CHANNEL, DAY = "200", "300"
METER, SUFFIX, UNIT, MINUTES = 1, 4, 7, 8  # the fields of a record 200
QUANTITIES = {"E": "Import", "B": "Export"}  # by a suffix's letter; the others are reactive or apparent power


def recognises(sheet: Sheet) -> bool:
    records = [row[0] for row in sheet.head if row[0]]
    return len(sheet.columns) > 24 and CHANNEL in records[:2] and DAY in records


def blocks(sheet: Sheet) -> list[Block]:
    """One for each length of interval, as a meter may be exchanged for one with another."""
    records = sheet.cells(0, "")
    kinds = np.array(records.texts)[records.codes]
    channel = pd.Series(np.arange(len(kinds))).where(kinds == CHANNEL).ffill().fillna(0).to_numpy(int)

    def field(position: int) -> np.ndarray:
        cells = sheet.cells(position, "")
        return np.array(cells.texts, object)[cells.codes[channel]]

    minutes, suffixes = field(MINUTES), field(SUFFIX)
    labels = np.array([f"{QUANTITIES.get(suffix[:1], 'Reactive')} {suffix}" for suffix in suffixes], object)
    described = {"Meter": field(METER), "Register": labels, "Unit": field(UNIT)}
    found = []
    for length in dict.fromkeys(minutes[kinds == DAY]):
        chosen = (kinds == DAY) & (minutes == length)
        count = 1440 // int(length) if length.lstrip("0") in ("5", "15", "30") else 0
        if not count or len(sheet.columns) < count + 2:
            message = f"This channel's days do not hold intervals of {quoted(length)} minutes."
            raise refusal(message, sheet.file, int(sheet.rows[channel[chosen.argmax()]]))
        days = sheet.where(chosen)
        date = days.cells(1, "Date")
        columns = [Column(-1, "Date", "date", date)]
        columns += [
            Column(-1, heading, "text", text_cells(pa.array(texts[chosen], TEXT), date, heading))
            for heading, texts in described.items()
        ]
        intervals = [Column(at, "", "number", days.cells(at, "")) for at in range(2, count + 2)]
        block = melted(Block(days, columns, timezone=MARKET_TIME), intervals, [str(at + 1) for at in range(count)])
        found.append(replace(block, adding=True))
    return found
