"""Which files of a folder or archive make the case, and which table each is named for."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import PurePosixPath

from workers.phrases import listed
from workers.tables import limits
from workers.tables.archives import gunzipped, member_bytes, member_head, open_zip
from workers.tables.inputs import CASE_TABLES
from workers.tables.problems import InputError
from workers.tables.reading import Reading, refusal
from workers.tables.sheets import Sheet, squashed

TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".tab")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
GRID_SUFFIXES = (".m", ".mat", ".raw", ".rawx", ".uct", ".ucte", ".xiidm", ".iidm", ".nc")
ARCHIVE_SUFFIXES = (".zip", ".gz")
UNSUPPORTED_SUFFIXES = (".xls", ".xlsb", ".ods", ".numbers", ".json", ".parquet", ".7z", ".rar")
TABLE_SUFFIXES = (*TEXT_SUFFIXES, *WORKBOOK_SUFFIXES, ".xml", *ARCHIVE_SUFFIXES)
HEAD_BYTES = 8192
_TABLES = {squashed(name): name for name in CASE_TABLES}


def table_named(name: str) -> str:
    """The table that a file's stem or a sheet is named for, or ""."""
    return _TABLES.get(squashed(name), "")


@dataclass(frozen=True)
class Source:
    """A file of a case, loaded only if it is wanted, or a frame."""

    file: str  # as the user knows it
    load: Callable[[], bytes]
    table: str = ""  # what it is said to hold, by the user or by the name of its archive
    wanted: bool = True  # False for a file that only lies beside a case, and may be anything
    sheet: Sheet | None = None  # the cells of a frame, which has no bytes to load
    peek: Callable[[], bytes] | None = None  # its beginning, where that is cheaper than `load`

    def head(self) -> bytes:
        return (self.peek or self.load)()[:HEAD_BYTES]

    @property
    def path(self) -> PurePosixPath:
        return PurePosixPath(self.file.replace("\\", "/"))

    @property
    def suffix(self) -> str:
        return self.path.suffix.lower().strip()

    @property
    def stem(self) -> str:
        return re.sub(r"(?i)(\.(csv|tsv|txt|xlsx|xml))+$", "", self.path.stem)

    @property
    def named(self) -> str:
        return self.table or (table_named(self.stem) if self.suffix in TABLE_SUFFIXES else "")

    @property
    def meant(self) -> bool:
        """Whether the user clearly means it to be read, so that failing to is a problem."""
        return self.wanted or bool(self.named)

    @property
    def is_settings(self) -> bool:
        # Notepad adds .txt unasked.
        return self.path.name.lower() in ("study.toml", "study.toml.txt") or (self.wanted and self.suffix == ".toml")


def case_files(found: Iterable[Source], container: str, reading: Reading) -> list[Source]:
    """The files of a folder or archive that may belong to its case: those in the folder where the case lies."""
    found = [replace(source, wanted=False) for source in found if not _is_litter(source)]
    anchors = [source for source in found if source.is_settings] or [source for source in found if source.named]
    if not anchors or all(source.table for source in anchors):
        suffixes = (*TABLE_SUFFIXES, ".m", ".raw")
        return [replace(source, wanted=source.suffix in suffixes and source.suffix != ".txt") for source in found]
    depth = min(len(source.path.parts) for source in anchors)
    folders = sorted({source.path.parent for source in anchors if len(source.path.parts) == depth})
    if len(folders) > 1:
        raise refusal(f"This holds several cases: {listed(map(str, folders))}. Send one at a time.", container)
    if others := sorted({str(source.path.parent) for source in found if source.path.parent != folders[0]}):
        reading.note(f"Ignored, as not the case's own folder: {listed(others)}.", container)
    return [source for source in found if source.path.parent == folders[0]]


def _is_litter(source: Source) -> bool:
    """What operating systems and editors leave behind."""
    path = source.path
    return "__MACOSX" in path.parts or path.name.startswith((".", "~$")) or path.name in ("Thumbs.db", "desktop.ini")


def unpacked(sources: Iterable[Source], reading: Reading, depth: int = 0) -> Iterator[Source]:
    """The sources, with each archive replaced by what it holds."""
    for source in sources:
        if not (source.meant and _is_archive(source)):
            yield source
            continue
        limits.enforce(depth + 1, limits.ZIP_DEPTH, "archives inside one another", source.file)
        try:
            inside = _contents(source, reading, prefixed=depth > 0 or bool(source.named))
        except InputError as error:
            reading.absorb(error)
            continue
        yield from unpacked(inside, reading, depth + 1)


def _is_archive(source: Source) -> bool:
    """By its suffix; or else by its first entry, which in a workbook is one of a few."""
    if source.sheet or source.suffix in (*TABLE_SUFFIXES, *UNSUPPORTED_SUFFIXES):
        return source.suffix in ARCHIVE_SUFFIXES
    head = source.head()
    return head.startswith(b"PK\x03\x04") and not head[30:].startswith((b"[Content", b"_rels", b"docProps", b"xl/"))


def _contents(source: Source, reading: Reading, prefixed: bool) -> list[Source]:
    if source.suffix == ".gz":
        load = cache(lambda: gunzipped(source.file, source.load(), reading))
        return [replace(source, file=source.file[:-3], load=load, peek=None)]
    archive = open_zip(source.file, source.load(), reading)
    members = {}
    for member in archive.infolist():
        name = member.filename.replace("\\", "/")
        if name and not name.endswith("/"):
            file = printable(f"{source.file}/{name}" if prefixed else name)
            if file in members:
                raise refusal(f"The archive holds two files named {file}.", source.file)
            place = file, archive, member
            members[file] = Source(file, partial(member_bytes, *place), peek=partial(member_head, *place, HEAD_BYTES))
    found = [members[file] for file in sorted(members)]
    if source.named and not any(member.is_settings and member.stem == "study" for member in found):
        # An archive named for a table holds that table, under any names but those of other tables.
        found = [
            replace(member, table=member.named or source.named) if _may_hold_table(member, found) else member
            for member in found
        ]
    if not (files := case_files(found, source.file, reading)):
        raise refusal("The archive is empty.", source.file)
    return files


def _may_hold_table(member: Source, found: list[Source]) -> bool:
    return member.suffix in TABLE_SUFFIXES and (member.suffix != ".txt" or len(found) == 1)


def printable(name: str) -> str:
    return "".join(letter if letter.isprintable() else "?" for letter in name[-250:])
