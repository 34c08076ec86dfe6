"""The public grid files against PYPOWER, which gets its matrices from the plain parsers here."""

import csv
import re

import numpy as np
import pytest
from pypower.api import ppoption, rundcpf

from tests.support import shared, solve
from tests.workers.grid.grid_files import flows, imported, report
from workers.tables.validation import check_tables

PGLIB = "24_ieee_rts 39_epri 73_ieee_rts__api 179_goc 300_ieee 500_goc 588_sdet 2869_pegase".split()
FILES = "N44_BC.raw RTS_GMLC.m case89pegase.m case1888rte.m powermodels_case14.m powermodels_case5_pwlc.m".split()
FILES += [f"pglib_opf_case{name}.m" for name in PGLIB]


def public(name, **answers):
    return imported(shared(f"data/grids/{name}").read_bytes(), name, **answers)


def matpower_case(text):
    text = re.sub("%.*", "", text)
    case = {"baseMVA": float(re.search(r"baseMVA = ([\d.]+)", text)[1])}
    for name, body in re.findall(r"mpc\.(bus|gen|branch|dcline) = \[(.*?)\]", text, re.S):
        case[name] = np.array([row.replace(";", "").split() for row in body.strip().splitlines()], float)
    for start, end, _, sent, received in case.pop("dcline", np.zeros((0, 5)))[:, :5]:
        case["bus"][case["bus"][:, 0] == start, 2] += sent
        case["bus"][case["bus"][:, 0] == end, 2] -= received
    return case


def nordic_case(text):
    def section(lines):
        rows = csv.reader(lines.strip().splitlines(), quotechar="'")
        return [[0 if re.search("[A-DF-Z]", cell) or not cell.strip() else float(cell) for cell in row] for row in rows]

    parts = re.split(r"(?m)^ *0 /.*$", text.split("\n", 3)[3])
    buses, loads, _, units, lines, windings = map(section, parts[:6])
    branches = [[*r[:2], 0, r[4], *[0] * 6, r[13], 0, 0] for r in lines]
    for head, impedance, one, other in zip(*[iter(windings)] * 4, strict=True):
        branches.append([*head[:2], 0, impedance[1], 0, 0, 0, 0, one[0] / other[0], one[2], head[11], 0, 0])
    load = {bus[0]: sum(r[2] * r[5] for r in loads if r[0] == bus[0]) for bus in buses}
    for r in lines:  # conductance at the ends of a line
        load[r[0]] += 1000 * r[9]
        load[r[1]] += 1000 * r[11]
    return {
        "baseMVA": 1000.0,
        "bus": np.array([[r[0], r[3], load[r[0]], 0, 0, 0, 1, 1, 0, 0, 1, 1, 1] for r in buses]),
        "gen": np.array([[r[0], r[2], 0, 0, 0, 1, 100, r[14], 0, 0] for r in units]),
        "branch": np.array(branches, float),
    }


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", FILES)
def test_base_flows_agree_with_pypower(name):
    given = (nordic_case if name.endswith(".raw") else matpower_case)(shared(f"data/grids/{name}").read_text("latin-1"))
    given["gen"] = np.pad(given["gen"], ((0, 0), (0, 21)))[:, :21]
    solved, success = rundcpf(given | {"version": "2"}, ppoption(VERBOSE=0, OUT_ALL=0))
    case = public(name)
    found, branches = flows(case), case.tables["branches"].query("kind == 'ac'")
    expected = solved["branch"][solved["branch"][:, 10] > 0]
    assert success and not check_tables(case.tables)
    assert branches[["from_node", "to_node"]].astype(int).to_numpy().tolist() == expected[:, :2].tolist()
    assert np.abs(branches["branch"].map(found) - expected[:, 13]).max() < 1e-4


def test_the_grid_of_islands_that_pypower_cannot_solve_is_solved_island_by_island():
    case = public("powermodels_case7_tplgy.m")
    # Bus 4 takes 100 MW. The DC line from bus 7 sends it 10 MW and, by its loss terms, loses them all.
    assert flows(case) == pytest.approx({"L5": 0, "L8": -100, "DC3": 10})
    assert "4 islands" in report(case) and "node 1; node 2; node 7" in report(case)


def test_the_nordic_zones_are_its_named_areas_and_a_bare_file_reaches_a_curve():
    case = public("N44_BC.raw", areas="Norway = NO1, NO2, NO3, NO4, NO5")
    result = solve(case.tables, kind="curves", area="Norway", coordination="loose")[1]
    assert result.data["audit_passed"]
    assert set(result.tables["curves"]["zone"]) == {"NO1", "NO2", "NO3", "NO4", "NO5"}
    assert "synthetic prices" in report(case)


def test_a_dispatch_at_least_cost_clears_the_overloads_of_a_benchmark_grid():
    assert "Overloaded in the base case: 42 of 411" in report(public("pglib_opf_case300_ieee.m"))
    assert "Overloaded" not in report(public("pglib_opf_case300_ieee.m", dispatch="least_cost"))
