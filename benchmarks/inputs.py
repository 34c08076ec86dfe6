"""Where a benchmark's input comes from: the project itself, or reference data with a stand-in for its absence."""

import os
from dataclasses import dataclass
from pathlib import Path

from apps.scenarios.examples import examples
from benchmarks.measure import ROOT, run_python
from workers.intake import completed_case
from workers.study import Inputs, Study
from workers.tables import Tables, read_case
from workers.tables.inputs import INPUT_TABLES

# By default the folder beside the checkout that the tests read too.
REFERENCE = Path(os.environ.get("BENCHMARK_DATA") or ROOT.parent / "shared").resolve()
BIDS_PER_ZONE = 170
PEGASE = "data/grids/pglib_opf_case2869_pegase.m"
PEGASE_NODES = 2869


@dataclass(frozen=True)
class Source:
    """A case, and the name that its figures are printed under."""

    name: str
    case: Path | str  # a folder or a bundled example, as `solve` takes either

    def inputs(self, study: Study, **options: object) -> Inputs:
        settings, tables = self.read()
        return study.prepare(settings | options, tables)

    def read(self) -> tuple[dict, Tables]:
        if isinstance(self.case, Path):
            case = read_case(self.case)
            return case.settings, case.tables
        example = examples()[self.case]
        return example.settings, example.read_tables()


def reference(path: str, otherwise: str) -> Path | None:
    """A file or folder of the reference data. Without it, prints what happens `otherwise`."""
    if (REFERENCE / path).exists():
        return REFERENCE / path
    print(f"{otherwise}: {path} is not part of the repository, and not found under BENCHMARK_DATA.", flush=True)
    return None


def reference_case(name: str, stand_in: str) -> Source:
    """The reference case, or else the bundled example `stand_in`."""
    folder = reference(f"cases/{name}", f"STAND-IN, the bundled {stand_in} for {name}")
    return Source(name, folder) if folder else Source(f"{stand_in} (stand-in)", stand_in)


def reference_cases(*names: str) -> list[Source]:
    """Those that are there. For a benchmark that measures a bundled case anyway, so that a stand-in adds nothing."""
    return [Source(name, folder) for name in names if (folder := reference(f"cases/{name}", f"SKIPPED, {name}"))]


def european_day(folder: Path, bids_per_zone: int = BIDS_PER_ZONE) -> Path:
    """Written by another process, as a child's peak memory starts at its parent's."""
    run_python("-m", "benchmarks.synthetic_day", folder, bids_per_zone)
    return folder


def large_grid(folder: Path) -> tuple[str, Tables]:
    """The name and tables of the PEGASE grid at least cost, or else of a synthetic grid of its size."""
    name = "PEGASE"
    file = reference(PEGASE, f"STAND-IN, a synthetic grid of {PEGASE_NODES:,} nodes for PEGASE")
    if not file:
        from benchmarks.synthetic_grid import write_pandapower  # its imports would count as memory of other runs

        name = "Synthetic grid (stand-in)"
        file = write_pandapower(PEGASE_NODES, folder / "grid.json")
    answers = {"zones": "zone", "dispatch": "least_cost"}
    return name, completed_case(read_case(file, answers), answers).tables


def write_case(folder: Path, tables: Tables, settings: str) -> Path:
    folder.mkdir(exist_ok=True)
    for name, frame in tables.items():
        frame[INPUT_TABLES[name].names].to_csv(folder / f"{name}.csv", index=False)
    (folder / "study.toml").write_text(settings, encoding="utf-8")
    return folder
