"""The script that `isolation` runs: KIND SECONDS FOLDER... It turns the files of each folder into plain JSON.

It imports nothing of this project, and each library only when its kind is asked for.
"""

import faulthandler
import json
import re
import sys
import zipfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

POWSYBL_TABLES = """substations voltage_levels bus_breaker_view_buses busbar_sections switches lines
2_windings_transformers 3_windings_transformers boundary_lines boundary_lines_generation tie_lines hvdc_lines
vsc_converter_stations lcc_converter_stations voltage_source_converters dc_lines generators batteries loads
shunt_compensators areas areas_voltage_levels loading_limits""".split()
POWSYBL_EXTENSIONS = ("referencePriorities", "slackTerminal", "substationPosition", "hvdcAngleDroopActivePowerControl")
# Results, reactive power and the converter's bookkeeping make up most of these tables.
POWSYBL_UNUSED = r"^([pqib][123]?|node\d?|.*_q(_.*)?|regulat.*|selected_.*|CGMES\.(?!Terminal$|\w+Node_Boundary).*)$"
PYPSA_SERIES = r"_t_(p\d?|p_set|\w_m(in|ax)_pu|marginal_cost\w*|efficiency\d?|phase_shift)(_i)?$"
MOST_CELLS = 20_000_000  # of one array; a compressed file may declare any size


def powsybl(given: Path) -> dict[str, Any]:
    import pypowsybl

    pypowsybl.set_config_read(False)
    path = next(given.iterdir())
    if path.suffix == ".xml":  # a CGMES set
        with zipfile.ZipFile(path := given.with_suffix(".zip"), "w") as archive:
            for file in sorted(given.iterdir()):
                archive.write(file, file.name)
    network = pypowsybl.network.load(path, {"iidm.import.cgmes.boundary-location": str(given.parent / "nowhere")})
    with suppress(PermissionError):  # Windows keeps a file that the library still has open
        path.unlink()
    frames = {name: getattr(network, f"get_{name}")(all_attributes=True) for name in POWSYBL_TABLES}
    frames |= {name: network.get_extensions(name) for name in POWSYBL_EXTENSIONS}
    tables = {
        name: frame.drop(columns=frame.filter(regex=POWSYBL_UNUSED).columns).reset_index().to_dict("list")
        for name, frame in frames.items()
    }
    return {"tables": tables, "time": network.case_date.isoformat()}


def matlab(given: Path) -> dict[str, Any]:
    """Each structure's fields, and as "" those that stand alone, as in MATPOWER's early files."""
    from scipy.io import loadmat

    variables = {name: value for name, value in loadmat(next(given.iterdir())).items() if name[0] != "_"}
    structures = {"": variables}
    for name, value in variables.items():
        if getattr(getattr(value, "dtype", None), "names", None) and value.size == 1:
            structures[name] = {field: value.flat[0][field] for field in value.dtype.names}
    return {name: {key: _matlab_value(value) for key, value in own.items()} for name, own in structures.items()}


def _matlab_value(value: Any) -> dict[str, Any]:
    import numpy as np

    if not isinstance(value, np.ndarray) or value.size > MOST_CELLS:
        return {}
    if value.dtype.kind in "fiub" and value.ndim == 2:
        return {"matrix": value.astype(float).tolist()}
    return {"texts": ["".join(map(str, np.ravel(cell))) for cell in value.flat]} if value.dtype.kind in "UO" else {}


def netcdf(given: Path) -> dict[str, Any]:
    """The variables and their `units`, and the file's attributes. Time series that are not read are left behind."""
    import h5py
    import numpy as np

    def plain(values: Any) -> Any:
        values = np.asarray(values)
        if values.dtype.kind in "SO":
            values = np.vectorize(lambda text: text.decode() if isinstance(text, bytes) else str(text), "O")(values)
        return values.tolist()

    found: dict[str, Any] = {"variables": {}, "units": {}}
    with h5py.File(next(given.iterdir()), "r") as file:
        found["attributes"] = {
            name: np.ravel(plain(file.attrs[name])).tolist() for name in file.attrs if name[0] == "n"
        }
        for name in file:
            if not isinstance(file.get(name, getlink=True), h5py.HardLink):
                raise ValueError(f"{name} is a link to other data")
            if not isinstance(variable := file[name], h5py.Dataset) or (
                "_t_" in name and not re.search(PYPSA_SERIES, name)
            ):
                continue
            if variable.external or variable.is_virtual:
                raise ValueError(f"{name} is stored in another file")
            if variable.size > MOST_CELLS:
                raise ValueError(f"{name} has more than {MOST_CELLS:,} values, which is the limit")
            found["variables"][name] = plain(variable[()]) if variable.size else []
            found["units"][name] = str(plain(variable.attrs.get("units", "")))
    return found


EXTRACTORS: dict[str, Callable[[Path], Any]] = {"powsybl": powsybl, "matlab": matlab, "netcdf": netcdf}


def main(kind: str, seconds: str, *folders: str) -> None:
    for folder in map(Path, folders):
        faulthandler.dump_traceback_later(float(seconds) + 10, exit=True)  # even if whoever watches it has died
        try:
            answer = json.dumps({"found": EXTRACTORS[kind](folder / "given")})
        except Exception as error:
            cause = str(error).replace(str(folder), "") or type(error).__name__
            answer = json.dumps({"error": "".join(filter(str.isprintable, " ".join(cause.split())))[:300]})
        (folder / "partial.json").write_bytes(answer.encode())
        (folder / "partial.json").rename(folder / "answer.json")


if __name__ == "__main__":
    main(*sys.argv[1:])
