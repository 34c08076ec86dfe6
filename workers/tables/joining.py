"""What can only be settled once all the files of an upload are read."""

from dataclasses import replace

import pandas as pd

from workers.phrases import listed, quoted, some
from workers.tables.formats.areas import eic_of
from workers.tables.inputs import GENERATORS, INPUT_TABLES, MARKET_ZONES, ZONE, ZONES
from workers.tables.problems import FILE, ROW
from workers.tables.reading import Reading
from workers.tables.rows import looked_up
from workers.tables.schema import Tables


def joined(frames: list[pd.DataFrame]) -> pd.DataFrame:
    return frames[0] if len(frames) == 1 else pd.concat(frames, ignore_index=True)


def with_zones_of(tables: Tables, files: set[str], reading: Reading) -> Tables:
    """The tables, with one of the zones that the nodes, and the bids and needs of these files, lie in.

    With no nodes to hold the other files' zones against, it takes those too.
    Beside a grid file it is only MARKET_ZONES, from which that file's zones are completed.
    """
    rows = [tables[name][["zone", FILE, ROW]] for name in ("bids", "needs", "nodes") if name in tables]
    if "nodes" in tables:
        files = files.union(tables["nodes"][FILE].unique())
    else:
        rows = [
            tables[name][[column.name, FILE, ROW]].rename(columns={column.name: "zone"})
            for name in INPUT_TABLES
            for column in INPUT_TABLES[name].columns
            if name in tables and column.refers == ZONE
        ]
        files = files.union(*(frame[FILE].unique() for frame in rows))
    first = joined(rows).loc[lambda rows: rows[FILE].isin(files) & (rows["zone"] != "")].drop_duplicates("zone")
    if first.empty:
        return tables
    first = first.sort_values("zone", ignore_index=True)
    zones = ZONES.frame({"zone": first["zone"], "eic": first["zone"].map(eic_of)})
    zones = zones.join(first[[FILE, ROW]])
    if GENERATORS in tables:
        return tables | {MARKET_ZONES: zones}
    reading.note(f"There is no table of zones, so one was made: {listed(first['zone'])}.", first[FILE].iloc[0])
    return tables | {"zones": zones}


def note_lost_columns(name: str, new: pd.DataFrame, replaced: Tables, reading: Reading) -> None:
    """Tell of the stored columns that a table in several files loses when one file replaces it."""
    old = replaced.get(name, new)
    if lost := [column for column in INPUT_TABLES[name].names if old[column].count() and not new[column].count()]:
        reading.note(f"This replaces the stored {listed(lost)} with nothing. To keep them, add the rows instead.", name)


def note_moved_bids(tables: Tables, known: Tables, reading: Reading) -> None:
    """Tell of the bids that `resources` places in another zone than they name."""
    present = known | tables
    if not {"bids", "resources", "nodes"} <= present.keys() or not {"bids", "resources"} & tables.keys():
        return
    bids = present["bids"]
    placed = looked_up(bids["unit"], present["resources"], "unit", "node")
    zone = looked_up(placed, present["nodes"], "node", "zone")
    if len(moved := bids[(bids["node"] == "") & (bids["zone"] != "") & (zone != "") & (zone != bids["zone"])]):
        units = some("unit", moved["unit"].unique())
        reading.note(f"The bids of {units} count in the zone of the unit's node, not the one they name.", "resources")


def with_references_matched(tables: Tables, known: Tables, reading: Reading) -> Tables:
    """A reference that differs from just one name in letter case or spacing, such as `de` for `DE`, takes that name."""
    present, matched = known | tables, dict(tables)
    for name, frame in tables.items():
        for column in INPUT_TABLES[name].columns if name in INPUT_TABLES else ():
            table, _, target = ("bids.bid" if column.name == "parent" else column.refers).partition(".")
            if table not in present or not (used := set(frame[column.name].unique().tolist()) - {""}):
                continue
            names = present[table][target].unique().tolist()
            if not (unknown := used.difference(names)):
                continue
            candidates: dict[str, list[str]] = {}
            for candidate in names:
                candidates.setdefault(_folded(candidate), []).append(candidate)
            fixes = {text: found[0] for text in unknown if len(found := candidates.get(_folded(text), [])) == 1}
            if fixes:
                values = frame[column.name]
                row = frame[values.isin(fixes)].iloc[0]
                message = f"{quoted(row[column.name])} was read as {quoted(fixes[row[column.name]])}, and others alike."
                reading.note(message, row[FILE], int(row[ROW]), column.name)
                matched[name] = matched[name].assign(**{column.name: values.map(fixes).fillna(values).astype("str")})
    return matched


def _folded(name: str) -> str:
    """Also without the `.0` that a spreadsheet or pandas gives a numbered node."""
    return " ".join(name.casefold().split()).removesuffix(".0")


def check_assumed_zones(tables: Tables, known: Tables, reading: Reading) -> None:
    """An assumed time zone is harmless while all times share it. Beside stated ones it must be proved, or asked."""
    if not reading.assumed_zones:
        return
    for column in ("period", "time"):
        assumed: dict[str, set[int]] = {}
        stated: set[int] = set()
        files = set()
        for frame in (known | tables).values():
            if column in frame:
                for file, values in frame[column].groupby(frame[FILE] if FILE in frame else frame.index * 0):
                    group = assumed.setdefault(file, set()) if file in reading.assumed_zones else stated
                    group.update(_times(values))
                    files.add(file)
        # Periods are taken as UTC only for want of a clue, so another file's clock is the better suggestion.
        shared = _local_clock(files, reading) if column == "period" else ""
        asked = [reading.questions[reading.assumed_zones[file][0]] for file in assumed]
        zones = {question.default or question.suggested for question in asked}
        for file, times in assumed.items():
            if len(zones) > 1 or (stated and not _only_fit(times, stated)):
                key, doubt = reading.assumed_zones[file]
                question = reading.questions[key]
                suggested = shared if shared in question.choices else question.default or question.suggested
                reading.questions[key] = replace(question, default=None, suggested=suggested)
                reading.problems.append(doubt)
                reading.doubts.add(doubt)


def _local_clock(files: set[str], reading: Reading) -> str:
    """The one time zone other than UTC that is chosen or suggested for these files, or ""."""
    asked = [each for key, each in reading.questions.items() if each.file in files and key.endswith("timezone")]
    clocks = {question.default or question.suggested for question in asked} - {"UTC", ""}
    return clocks.pop() if len(clocks) == 1 else ""


def _times(values: pd.Series) -> list[int]:
    """In seconds."""
    distinct = values.drop_duplicates()
    if values.dtype == "str":
        distinct = pd.to_datetime(distinct[distinct.str.endswith("Z")], utc=True)
    return pd.DatetimeIndex(distinct.dropna()).as_unit("s").astype("int64").tolist()


def _only_fit(times: set[int], stated: set[int]) -> bool:
    """Whether the times meet the stated ones as they are, and would meet fewer in any neighbouring time zone."""
    met = [len({time + 3600 * hours for time in times} & stated) for hours in (0, -3, -2, -1, 1, 2)]
    return met[0] == min(len(times), len(stated)) > max(met[1:])
