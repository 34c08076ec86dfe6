"""XIIDM, PowSyBl's own format: one file for each snapshot."""

import re
from importlib.metadata import version

from workers.tables import limits
from workers.tables.decoding import opening
from workers.tables.grids.grid_file import GridFile
from workers.tables.grids.isolation import extracted
from workers.tables.grids.powsybl_branches import grid_file
from workers.tables.grids.snapshots import timed_tables
from workers.tables.markup import harmless
from workers.tables.problems import InputError
from workers.tables.reading import Reading, refusal
from workers.tables.schema import Tables
from workers.tables.sources import Source

SCHEMA = re.compile(r"/schema/iidm/(?:equipment/)?(\d+)_(\d+)")


def read_set(sources: list[Source], reading: Reading) -> Tables:
    limits.enforce(len(sources), limits.GRID_SNAPSHOTS, "snapshots", sources[0].file)
    names = [source.file for source in sources]
    given = ({"grid.xiidm": harmless(source.file, source.load(), reading)} for source in sources)
    files: list[GridFile] = []
    try:
        for name, found in zip(names, extracted("powsybl", names, given), strict=True):
            files.append(grid_file(name, found, Reading() if files else reading))
    except InputError as error:
        if "Unsupported file format" not in str(error):
            raise
        schema = SCHEMA.search(opening(sources[len(files)].head()))
        found = f"is XIIDM of version {schema[1]}.{schema[2]}" if schema else "names no version of XIIDM"
        raise refusal(
            f"This {found}, which pypowsybl {version('pypowsybl')} does not read.", names[len(files)]
        ) from None
    return timed_tables(files, reading)
