"""A synthetic grid of any size across western Europe, written in each format that is imported.

Run as a script, so that pypowsybl, which writes some of them, stays out of the process that measures.
"""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.io import savemat
from scipy.sparse import coo_array
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import Delaunay

from workers.tables.formats.outlines import zones_at

KV = 380.0
COUNTRIES = {"FR": "F", "DE-LU": "D", "BE": "B", "NL": "N", "CH": "S"}  # and their letters in UCTE-DEF
LINES_PER_BUS = 1.45
RATING_A = 3000


def drawn(count: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The buses and lines: a spanning tree of neighbours, and short lines that mesh it."""
    rng = np.random.default_rng(1)
    places = rng.uniform(-4, 15, 4 * count) + 1j * rng.uniform(43, 55, 4 * count)
    buses = pd.DataFrame({"x": places.real, "y": places.imag, "zone": zones_at(places)})
    buses = buses[buses["zone"].isin(list(COUNTRIES))].head(count).reset_index(drop=True)
    buses["load"] = rng.uniform(0, 60, count).round(1)
    running = buses.index % 8 == 0
    buses["output"] = (running * buses["load"].sum() / running.sum()).round(1)
    corners = Delaunay(buses[["x", "y"]]).simplices
    pairs = np.unique(np.sort(np.r_[corners[:, :2], corners[:, 1:], corners[:, ::2]]), axis=0)
    km = 90 * np.hypot(*(buses[["x", "y"]].to_numpy()[pairs[:, 0]] - buses[["x", "y"]].to_numpy()[pairs[:, 1]]).T)
    tree = minimum_spanning_tree(coo_array((km, pairs.T), shape=(count, count))).tocsr()
    order = np.where(tree[pairs[:, 0], pairs[:, 1]] > 0, 0, km * rng.uniform(0.3, 1, len(km)))
    kept = np.argsort(order)[: int(LINES_PER_BUS * count)]
    return buses, pd.DataFrame({"start": pairs[kept, 0], "end": pairs[kept, 1], "ohm": (0.25 * km[kept] + 1).round(3)})


def write(count: int, folder: Path) -> None:
    import pypowsybl

    buses, lines = drawn(count)
    units = buses[buses["output"] > 0]
    rating_mw = 3**0.5 * KV * RATING_A / 1000
    _pypsa(folder / "PyPSA", buses, lines, units, rating_mw)
    _pandapower(folder / "pandapower.json", buses, lines, units)
    _ucte(folder / "UCTE.uct", buses, lines)
    bus = [[k + 1, 3 if not k else 1, row.load, 0, 0, 0, 1, 1, 0, KV, 1, 1.1, 0.9] for k, row in buses.iterrows()]
    gen = [[k + 1, row.output, 0, 99, -99, 1, 100, 1, 2 * row.output, 0, *[0] * 11] for k, row in units.iterrows()]
    branch = [
        [a + 1, b + 1, 0, 100 * x / KV**2, 0, rating_mw, 0, 0, 0, 0, 1, -360, 360] for a, b, x in lines.to_numpy()
    ]
    tables = {"bus": np.array(bus, float), "gen": np.array(gen, float), "branch": np.array(branch, float)}
    savemat(folder / "MATPOWER.mat", {"mpc": {"version": "2", "baseMVA": 100.0, **tables}})
    network = pypowsybl.network.load(folder / "MATPOWER.mat", {"matpower.import.ignore-base-voltage": "false"})
    network.save(folder / "XIIDM.xiidm", "XIIDM")
    network.save(folder / "PSSE.raw", "PSS/E")
    (folder / "CGMES.zip").write_bytes(network.save_to_binary_buffer("CGMES").getvalue())


def write_pandapower(count: int, path: Path) -> Path:
    """That format alone, which names its zones and needs no other tool."""
    buses, lines = drawn(count)
    _pandapower(path, buses, lines, buses[buses["output"] > 0])
    return path


def _pypsa(folder: Path, buses: pd.DataFrame, lines: pd.DataFrame, units: pd.DataFrame, rating_mw: float) -> None:
    tables = {
        "buses": buses[["x", "y"]].assign(v_nom=KV),
        "lines": pd.DataFrame({"bus0": lines["start"], "bus1": lines["end"], "x": lines["ohm"], "s_nom": rating_mw}),
        "loads": pd.DataFrame({"bus": buses.index, "p_set": buses["load"]}),
        "generators": pd.DataFrame({"bus": units.index, "p_set": units["output"], "p_nom": 2 * units["output"]}),
    }
    folder.mkdir()
    for name, frame in tables.items():
        frame.to_csv(folder / f"{name}.csv", index_label="name")


def _pandapower(path: Path, buses: pd.DataFrame, lines: pd.DataFrame, units: pd.DataFrame) -> None:
    ends = {"from_bus": lines["start"], "to_bus": lines["end"]}
    tables = {
        "bus": buses[["zone"]].assign(vn_kv=KV),
        "line": pd.DataFrame(ends | {"x_ohm_per_km": lines["ohm"], "length_km": 1.0, "max_i_ka": RATING_A / 1000}),
        "load": pd.DataFrame({"bus": buses.index, "p_mw": buses["load"]}),
        "gen": pd.DataFrame({"bus": units.index, "p_mw": units["output"], "max_p_mw": 2 * units["output"]}),
    }
    net = {name: {"_object": frame.to_json(orient="split")} for name, frame in tables.items()}
    path.write_text(json.dumps({"_class": "pandapowerNet", "_object": net | {"format_version": "3.0.0"}}))


def _ucte(path: Path, buses: pd.DataFrame, lines: pd.DataFrame) -> None:
    """As all in one country, since a line between two needs an X-node."""
    codes = [f"F{k:05}11" for k in buses.index]
    records = ["##C 2007.05.01", "##N", "##ZFR"]
    for code, row in zip(codes, buses.itertuples(), strict=True):
        figures = (row.load, 0, -row.output, 0, 0, -2 * row.output)
        records.append(f"{code} {'':12} 0 0 {'':6} " + " ".join(f"{figure:7.1f}" for figure in figures))
    records.append("##L")
    for row in lines.itertuples():
        records.append(f"{codes[row.start]} {codes[row.end]} 1 0 0.0000 {row.ohm:6.3f} 0.000000 {RATING_A:6}")
    path.write_text("\n".join([*records, "##T", ""]))


if __name__ == "__main__":
    write(int(sys.argv[1]), Path(sys.argv[2]))
