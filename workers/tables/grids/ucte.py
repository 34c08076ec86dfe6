"""UCTE-DEF: one file for each snapshot, whose time is in its name."""

import re
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from workers.phrases import listed, natural_key, quoted
from workers.tables import limits
from workers.tables.decoding import utf8
from workers.tables.grids.grid_file import GridFile
from workers.tables.grids.isolation import extracted
from workers.tables.grids.powsybl_branches import grid_file
from workers.tables.grids.records import Row
from workers.tables.grids.snapshots import timed_tables
from workers.tables.reading import Reading, refusal
from workers.tables.schema import Tables
from workers.tables.sources import Source
from workers.tables.time_spellings import CENTRAL

VERSIONS = ("2003.09.01", "2007.05.01")
# As in 20260115_0930_FO4_BE0.uct. A B in place of the hour's first digit marks the second 02:30 in autumn.
TIME_IN_NAME = re.compile(r"(?<!\d)(\d{4})(\d\d)(\d\d)_([\dB])(\d)(\d\d)(?!\d)")
SHORTEST = {"N": 64, "L": 52, "T": 76, "R": 19}  # by block: characters up to the last field that is needed
NUMBERS = {
    "N": (slice(33, 40), slice(49, 56)),
    "L": (slice(29, 35), slice(45, 51)),
    "T": (slice(47, 53), slice(70, 76)),
}


def read_set(sources: list[Source], reading: Reading) -> Tables:
    limits.enforce(len(sources), limits.GRID_SNAPSHOTS, "snapshots", sources[0].file)
    sources = sorted(sources, key=lambda source: natural_key(source.file))
    names = [source.file for source in sources]
    given = ({"grid.uct": _checked(source.file, source.load(), reading)} for source in sources)
    files: list[GridFile] = []
    for source, found in zip(sources, extracted("powsybl", names, given), strict=True):
        files.append(grid_file(source.file, found, Reading() if files else reading, _is_turned))
        files[-1].time = _time(source)
    if len(files) > 1 and all(file.time for file in files):
        reading.note("The times in the files' names are read as Central European, as UCTE-DEF has them.", names[0])
    return timed_tables(files, reading)


def _is_turned(row: Row) -> bool:
    """An element's id starts with the code of its first node."""
    start = row.text("bus_breaker_bus1_id") or row.text("bus_breaker_bus_id")
    return bool(start) and row.id[:8].strip() != start


def _time(source: Source) -> datetime | None:
    if not (match := TIME_IN_NAME.search(source.path.name)):
        return None
    year, month, day, tens, hour, minute = match.groups()
    try:
        parts = map(int, (year, month, day, tens.replace("B", "0") + hour, minute))
        local = datetime(*parts).replace(tzinfo=ZoneInfo(CENTRAL), fold=int(tens == "B"))  # type: ignore[arg-type]
        return local.astimezone(UTC)
    except (ValueError, OverflowError):
        raise refusal(f"{quoted(match[0])} in the file's name is not a date and time.", source.file) from None


def _checked(name: str, content: bytes, reading: Reading) -> bytes:
    """The format has no end mark, and pypowsybl takes what is missing as blank, so a cut would go unseen."""
    limits.enforce_size(len(content), limits.GRID_BYTES, "This grid", name)
    lines = re.split(r"\r\n|\r|\n", utf8(name, content, reading).decode().lstrip("\r\n"))
    if not lines[0].startswith("##"):
        raise refusal("This is not a UCTE-DEF file, which starts with ##C.", name, 1)
    if lines[0].startswith("##C") and (version := lines[0][3:].strip()[:10]) not in ("", *VERSIONS):
        raise refusal(f"Versions {listed(VERSIONS)} of UCTE-DEF are read; this is {quoted(version)}.", name, 1)
    block = ""
    records: dict[str, int] = {}  # by block
    nodes: dict[str, bool] = {}  # whether a branch reaches it
    for line, text in enumerate(lines, 1):
        if text.startswith("##"):
            block = "N" if text.startswith("##Z") else re.split(r"[^A-Z]", text[2:])[0]
            records.setdefault(block, 0)
        elif text.strip():
            records[block] += 1
            if block in SHORTEST:
                _check_record(name, line, text, block, is_last=line == len(lines))
                _mark_nodes(name, line, text, block, nodes)
    if records.get("TT"):
        reading.note("The tables of ##TT are not applied: impedances and angles follow from ##T and ##R.", name)
    if "L" not in records:
        raise refusal("The file has no block of lines, ##L. It may be cut short.", name)
    if "T" not in records and (alone := [node.strip() for node in nodes if not nodes[node] and node[0] != "X"]):
        raise refusal(f"The file ends before ##T, and no line reaches {listed(alone)}. It may be cut short.", name)
    return "\n".join(lines if lines[0].startswith("##C") else [f"##C {VERSIONS[-1]}", *lines]).encode()


def _mark_nodes(name: str, line: int, text: str, block: str, nodes: dict[str, bool]) -> None:
    if block == "N":
        nodes.setdefault(text[:8].ljust(8), False)
        return
    for end in (text[:8].ljust(8), text[9:17].ljust(8)):
        if end not in nodes:
            raise refusal(f"There is no node {quoted(end.strip())}.", name, line)
        nodes[end] = True


def _check_record(name: str, line: int, text: str, block: str, is_last: bool) -> None:
    if is_last and len(text) < SHORTEST[block] - 1:
        raise refusal("The file ends within this record. It may be cut short.", name, line)
    for columns in NUMBERS.get(block, ()):
        if not re.fullmatch(r"\s*([+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?)?\s*", text[columns]):
            place = f"Characters {columns.start + 1} to {columns.stop}"
            raise refusal(f"{place} hold {quoted(text[columns].strip())}, which is not a number.", name, line)
