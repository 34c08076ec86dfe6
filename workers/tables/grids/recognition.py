"""Which files of an upload hold a grid, and in which format, by how they begin."""

import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, replace
from importlib import import_module

from workers.tables.decoding import opening
from workers.tables.markup import root_name
from workers.tables.problems import InputError
from workers.tables.reading import Reading, refusal
from workers.tables.schema import Tables
from workers.tables.sources import ARCHIVE_SUFFIXES, GRID_SUFFIXES, Source, unpacked

ONE_GRID = "There is another grid file. A case has one grid."
PYPSA_FILE = re.compile(
    r"(?:buses|lines|transformers|links|generators|loads|storage_units|stores|shunt_impedances|carriers|shapes"
    r"|processes|sub_networks|global_constraints|line_types|transformer_types|network|snapshots|scenarios"
    r"|investment_periods)(?:-\w+)?\.csv|(?:meta|crs)\.json"
)


@dataclass(frozen=True)
class GridFormat:
    module: str
    suffixes: tuple[str, ...] = ()
    beginning: str = ""  # a pattern for the text
    several: bool = False  # its module has `read_set`, for several files, in place of `read`


MATPOWER = GridFormat("matpower", (".m",), r"(?m)^[ \t]*+(function\s+\[?mpc\]?\s*=|mpc\.(version|baseMVA)\s*=)")
PSSE = GridFormat("psse", (".raw",), r"\A(?:@![^\r\n]*+\s++)*+[01][ \t,]+\d+\.?\d*[ \t,]+(29|3\d)\b(?s:.*)['/]")
RAWX = GridFormat("psse_rawx", (".rawx",), r'(?s)\A\{.*"caseid"\s*:')
PANDAPOWER = GridFormat("pandapower", (".json",), r'(?s)\A\{.*"(pandapowerNet|pandapower\.auxiliary)"')
UCTE = GridFormat("ucte", (".uct", ".ucte"), r"\A##(C[ \t]*(\d{4}\.|\r|\n)|N[ \t]*(\r|\n))", several=True)
XIIDM = GridFormat("xiidm", (".xiidm", ".iidm"), r"(?s)\A<.*/schema/iidm/", several=True)
CGMES = GridFormat("cgmes", (".xml", ".rdf"), several=True)
MATPOWER_BINARY = GridFormat("matpower_binary", (".mat",))
PYPSA_NETCDF = GridFormat("pypsa", (".nc",))
PYPSA_FOLDER = GridFormat("pypsa", several=True)
TEXT_FORMATS = (XIIDM, UCTE, PANDAPOWER, RAWX, PSSE, MATPOWER)


@dataclass
class GridSources:
    """The files of one grid."""

    format: GridFormat
    sources: list[Source]

    @property
    def file(self) -> str:
        return self.sources[0].file

    @property
    def is_meant(self) -> bool:
        return any(source.meant for source in self.sources)

    def read(self, reading: Reading) -> Tables:
        module = import_module(f"workers.tables.grids.{self.format.module}")
        if self.format.several:
            return module.read_set(self.sources, reading)
        if len(self.sources) > 1:
            raise refusal(ONE_GRID, self.sources[1].file)
        return module.read(self.file, self.sources[0].load(), reading)


def find_grids(sources: list[Source]) -> tuple[list[GridSources], list[Source]]:
    """The files that hold a grid, by format, and all the others.

    The formats with several files come zipped, so the archives beside a case are opened if it has no other grid.
    """
    grids, others = _sorted_out(sources)
    if any(source.named == "nodes" for source in sources) or any(grid.format is not CGMES for grid in grids):
        return grids, others
    unheard = Reading()
    packed: list[Source] = []
    for archive in [source for source in others if source.suffix in ARCHIVE_SUFFIXES and not source.meant]:
        with suppress(InputError):
            inside = _sorted_out(list(unpacked([replace(archive, wanted=True)], unheard)))[0]
            if own := [source for grid in inside if grid.format.several for source in grid.sources]:
                packed += own
                others.remove(archive)
    return _sorted_out([source for grid in grids for source in grid.sources] + packed)[0] if packed else grids, others


def _sorted_out(sources: list[Source]) -> tuple[list[GridSources], list[Source]]:
    found: dict[GridFormat, list[Source]] = defaultdict(list)
    others = []
    is_pypsa = any(source.path.name == "buses.csv" and _has_pypsa_header(source) for source in sources)
    is_pypsa &= any(source.path.name in ("lines.csv", "links.csv", "network.csv") for source in sources)
    for source in sources:
        if source.sheet or source.is_settings:
            others.append(source)
        elif is_pypsa and PYPSA_FILE.fullmatch(source.path.name):
            found[PYPSA_FOLDER].append(source)
        elif known := _format_of(source):
            found[known].append(source)
        else:
            others.append(source)
    for known, own in found.items():  # without a copy such as case.raw.bak
        usual = [source for source in own if source.meant or source.suffix in known.suffixes]
        if usual and known is not PYPSA_FOLDER:
            others += [source for source in own if source not in usual]
            found[known] = usual
    return [GridSources(*item) for item in found.items()], others


def _has_pypsa_header(source: Source) -> bool:
    """A table of the user's own may be called buses too, but would have a zone and a node."""
    header = set(re.findall(r"\w+", opening(_head(source)).partition("\n")[0].lower()))
    return (
        not source.table
        and bool(header & {"name", "bus", "v_nom"})
        and ("v_nom" in header or not header & {"zone", "node"})
    )


def _format_of(source: Source) -> GridFormat | None:
    head = b"" if source.named else _head(source)
    text = opening(head)
    if head.startswith(b"MATLAB "):
        return MATPOWER_BINARY
    if head.startswith((b"\x89HDF", b"CDF\x01", b"CDF\x02")):
        return PYPSA_NETCDF
    if root_name(head) == "RDF":
        return CGMES
    found = next((known for known in TEXT_FORMATS if re.search(known.beginning, text)), None)
    if found and (source.wanted or found is not MATPOWER):  # notes beside a case may quote such a line
        return found
    if source.suffix == ".m" and not source.wanted:
        return MATPOWER if b"bus" in source.load().replace(b"\0", b"") else None
    if source.suffix in GRID_SUFFIXES:  # damaged or of an unknown version, which its reader will say
        return next(
            known for known in (*TEXT_FORMATS, MATPOWER_BINARY, PYPSA_NETCDF) if source.suffix in known.suffixes
        )
    return None


def _head(source: Source) -> bytes:
    """What cannot be opened is reported by whoever then tries to read it."""
    try:
        return source.head()
    except InputError:
        return b""
