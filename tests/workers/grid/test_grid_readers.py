"""Each reader's own traps, on a triangle whose flows arithmetic gives."""

import json
import math
import random
import re
import subprocess
import sys

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from tests.support import ROOT
from tests.workers.grid.exchange_files import flows_in, imported_files, pandapower, pypsa, ucte
from tests.workers.grid.grid_files import RAW_SECTIONS, TRIANGLE, flows, imported, raw, report
from tests.workers.grid.test_grid_files import PLAIN, mutated
from tests.workers.tables.files import zipped
from workers.tables import limits
from workers.tables.case import read_case
from workers.tables.grids import isolation
from workers.tables.problems import InputError
from workers.tables.validation import check_tables

DC_LINE = "mpc.dcline = [\n1 30 1 33 30 0 0 1 1 -40 40 0 0 0 0 3 0;\n];\n"
TEN_MORE = ",0" * 10


@pytest.mark.parametrize(
    "off",
    [
        "%{\n{}%}\n",
        "  #{\n{}  #}\n",
        "%{\n%{\n%}\n{}%}\n",
        "if 0\n{}end\n",
        "if (false) % not now\nif x, y = 1; else, y = 2; end\n{}end\n",
        "if true\nelse\n{}endif\n",
        "return;\n{}",
    ],
)
def test_a_matpower_block_that_is_commented_out_or_switched_off_is_not_read(off):
    case = imported(TRIANGLE + off.replace("{}", DC_LINE))
    assert flows(case) == pytest.approx(PLAIN)
    assert "switched off, and so not read: mpc.dcline on line" in report(case)


@pytest.mark.parametrize("on", ["if 1\n{}end\n", "if 0\nmpc.baseMVA = 1;\nelse\n{}end\n", "%{ only this line\n{}"])
def test_a_matpower_block_that_only_seems_off_is_read(on):
    assert flows(imported(TRIANGLE + on.replace("{}", DC_LINE)))["DC1"] == 33


@pytest.mark.parametrize(
    ("end", "cause"),
    [("%{\n{}", "never closed"), ("if 0\n{}", "has no end"), ("if wanted\n{}end\n", "would have to be run")],
)
def test_a_matpower_block_whose_state_is_unclear_is_refused(end, cause):
    with pytest.raises(InputError, match=f"row 22.*{cause}"):
        imported(TRIANGLE + end.replace("{}", DC_LINE))


def test_matpower_keeps_names_with_quote_marks_and_rating_b():
    names = """mpc.bus_name = {\n'L''Ile; 50% [a]'; % it's\n"5"" o'clock";\n'Zürich'};\n"""
    tables = imported(TRIANGLE.replace(" 50 0 ", " 50 65 ") + names).tables
    assert list(tables["nodes"]["name"]) == ["L'Ile; 50% [a]", "5\" o'clock", "Zürich"]
    assert tables["branches"].loc[1, ["name", "emergency_rating_mw"]].tolist() == ["L'Ile; 50% [a] – Zürich", 65]


@pytest.mark.parametrize(
    ("written", "name"),
    [
        ("'L''Ile, 2  '", "L'Ile, 2"),
        ("'O'HARA / B  '", "O'HARA / B"),
        ("'JONES' 2    '", "JONES' 2"),
        ("'ST JOHN'S'", "ST JOHN'S"),
        ("'A'', B'", "A', B"),
        ('"D\'ARC"', "D'ARC"),
        ("'5\" LINE'", '5" LINE'),
    ],
)
def test_a_quote_mark_in_a_pss_e_name_moves_no_field(written, name):
    nodes = imported(raw(bus=RAW_SECTIONS["bus"].replace("'THREE'", written)), "case.raw").tables["nodes"]
    assert nodes.loc[2, ["name", "voltage_kv", "zone"]].tolist() == [name, 400, "South"]


def later_raw(version, system='GENERAL, THRSHZ=0.0001\nRATING, 1, "RATE1 ", "SET, 1"\n0 / end\n', **changed):
    """The triangle as versions 34 and 35 lay it out. 20 of the load's 110 MW are met by distributed generation."""
    later = ",0" if version == 35 else ""
    sections = {
        "bus": RAW_SECTIONS["bus"],
        "load": "@!   I,'ID',STAT\n30,'1',1,2,1,110,0,0,0,0,0,1,1,0,20,0,1",
        "shunt": "",
        "generator": f"1,'1',90,0,0,0,1,0{later},100,0,1,0,0,1,1,100,150,10\n2,'1',50,0,0,0,1,0{later},100,0,1,0,0,1,0",
        "branch": f"1,2,'1',0,1.0\n1,30,'1',0,1.0,0,'Main line',50,60{TEN_MORE},0,0,0,0,1\n"
        f"1,30,'2',0,1.0,0,'',50,0{TEN_MORE},0,0,0,0,0",
        "device": "",
        "transformer": f"2,30,0,'1',1,1,1\n0,1.0,1000\n1,0,0,100,110{TEN_MORE}\n1,0",
        "area": RAW_SECTIONS["area"],
        **dict.fromkeys([*range(12), "substation"], ""),
    }
    body = "".join(f"{text}\n0 / end\n".lstrip() for text in (sections | changed).values())
    return f"@!IC,SBASE,REV\n0, 1000.0, {version}, 0, 1, 50.0\n\n\n{system}{body}Q\n"


@pytest.mark.parametrize("text", [later_raw(34), later_raw(34, ""), later_raw(35)], ids=["34", "34, early", "35"])
def test_later_versions_of_pss_e_give_the_same_triangle(text):
    case = imported(text, "case.raw")
    assert flows(case) == pytest.approx({"L1": 30, "L2": 60, "T1": 30})
    branches = case.tables["branches"]
    assert list(branches["name"]) == ["ONE – TWO, / B", "Main line", "TWO, / B – THREE"]
    assert list(branches["emergency_rating_mw"][1:]) == [60, 110]
    assert case.tables["bids"].groupby("direction")["quantity_mw"].sum().tolist() == pytest.approx([80, 60], abs=0.01)


@pytest.mark.parametrize(("status", "direct_mw"), [(1, 45), (0, 60)])
def test_a_closed_switching_device_merges_its_buses(status, direct_mw):
    text = later_raw(34, device=f"1,2,'@1',0.0001,0,0{TEN_MORE},{status}")
    assert flows(imported(text, "case.raw"))["L2"] == pytest.approx(direct_mw)


@pytest.mark.parametrize(("status", "direct_mw"), [(1, 60), (0, 90)])
def test_an_open_breaker_in_a_substation_takes_its_line_out(status, direct_mw):
    nodes = "1,'BAR',1,1\n2,'BAY',1,1\n0"
    terminals = "1,1,'M','1'\n1,1,'B',30,'1'\n1,2,'B',2,'1'\n0"
    case = imported(
        later_raw(35, substation=f"7,'S',50.5,4.5\n{nodes}\n1,2,'1','Q',2,{status}\n0\n{terminals}"), "case.raw"
    )
    assert flows(case)["L2"] == pytest.approx(direct_mw)
    assert case.tables["nodes"].loc[0, ["longitude", "latitude"]].tolist() == [4.5, 50.5]


def test_version_33s_branches_under_a_later_first_line_are_refused():
    with pytest.raises(InputError, match="seventh field is a number"):
        imported(raw().replace(" 33,", " 34,"), "case.raw")


def transformer(**changed):
    """In place of the direct line, and like it at its neutral tap."""
    rated = {"hv_bus": 0, "lv_bus": 2, "sn_mva": 100, "vn_hv_kv": 100, "vn_lv_kv": 100, "vk_percent": 10}
    tap = {"tap_neutral": 0, "tap_pos": 10, "tap_side": "hv", "tap_step_percent": 0, "tap_changer_type": "Ratio"}
    return {"line": lambda rows: rows[::2], "trafo": [rated | tap | changed]}


def three_windings(**changed):
    """With 0.05 pu in each winding, in place of the whole triangle but for the line from bus 1 to bus 2."""
    sides = {"hv": 0, "mv": 2, "lv": 1}
    each = {
        f"{key}": value
        for side, bus in sides.items()
        for key, value in (
            (f"{side}_bus", bus),
            (f"sn_{side}_mva", 100),
            (f"vn_{side}_kv", 100),
            (f"vk_{side}_percent", 10),
        )
    }
    return {"line": lambda rows: rows[2:], "trafo3w": [each | changed]}


@pytest.mark.parametrize(
    ("changed", "branch", "expected_mw"),
    [
        ({}, "line 1", 60),
        ({"switch": [{"bus": 1, "element": 2, "et": "l", "closed": False}]}, "line 1", 90),
        ({"switch": [{"bus": 0, "element": 1, "et": "b", "closed": True}]}, "line 1", 45),
        ({"sgen": [{"bus": 2, "p_mw": 30}], "storage": [{"bus": 2, "p_mw": 15}]}, "line 1", 50),
        ({"dcline": [{"from_bus": 0, "to_bus": 2, "p_mw": 33, "loss_mw": 3}]}, "line 1", 40),
        (transformer(tap_step_percent=10), "trafo 0", 45),
        (transformer(tap_step_percent=10, tap_side="lv", parallel=2), "trafo 0", 60),
        (transformer(tap_changer_type="Ideal", tap_step_degree=math.degrees(0.003)), "trafo 0", 50),
        (transformer(tap_changer_type="Ideal", tap_step_degree=math.degrees(0.003), tap_side="lv"), "trafo 0", 70),
        (three_windings(), "trafo3w 0.2", -67.5),
        (three_windings(shift_mv_degree=math.degrees(0.02)), "trafo3w 0.2", -57.5),
    ],
)
def test_pandapowers_elements_carry_what_arithmetic_says(changed, branch, expected_mw):
    assert flows(imported(pandapower(**changed), "net.json"))[branch] == pytest.approx(expected_mw)


def test_a_generator_that_is_not_controllable_makes_no_bids():
    units = [{"bus": 1, "p_mw": 5, "min_p_mw": 0, "max_p_mw": 9, "controllable": free} for free in (False, True)]
    assert set(imported(pandapower(gen=units), "net.json").tables["bids"]["unit"]) == {"gen 1"}


def test_a_ucte_tap_table_and_an_export_between_two_countries_are_reported():
    text = re.sub(r"(?m)^(XBE_FR11 {14}.{11}).{7}", r"\1   40.0", ucte())
    case = imported(text + "##TT\nBNORTH11 BWEST_11 1   0 0.0000 20.000 0.000 5.000\n", "a.uct")
    assert "##TT are not applied" in report(case) and "export is left out: 40 MW at XBE_FR11" in report(case)


def test_a_bus_without_a_zone_joins_its_neighbour():
    case = imported(pandapower(line=lambda rows: rows[:2]), "net.json")
    assert list(case.tables["nodes"]["zone"]) == ["N", "N", "S"] and "without a zone" in report(case)


def test_nothing_that_a_pandapower_file_names_is_imported(tmp_path, monkeypatch):
    (tmp_path / "named_by_the_file.py").write_text("class Trap: ...")
    monkeypatch.syspath_prepend(tmp_path)
    net = json.loads(pandapower())
    net["_object"]["bus"] |= {"_module": "named_by_the_file", "_class": "Trap"}
    assert flows(imported(json.dumps(net), "net.json"))["line 1"] == pytest.approx(60)
    assert "named_by_the_file" not in sys.modules


@pytest.mark.parametrize(
    ("changed", "expected_mw"),
    [
        ({"generators__p": ",cheap,dear\n0,60,30\n1,0,180\n"}, 40),
        ({"links": "name,bus0,bus1,p_set,p_nom,efficiency\ndc,A,C,40,50,0.75\n"}, 40),
        ({"storage_units": "name,bus,p_set\npump,C,-30\n"}, 80),
        (
            {
                "buses": "name,v_nom,carrier\nA,100,\nB,100,AC\nC,100,\nH,1,H2\n",
                "links": "name,bus0,bus1,p_set\ne,C,H,30\n",
            },
            80,
        ),
        ({"transformers": "name,bus0,bus1,type\nt,A,C,own\n", "transformer_types": "name,s_nom,vsc\nown,50,5\n"}, 36),
        ({"buses": "name,v_nom,carrier\nA,100,grid\nB,100,grid\nC,100,grid\n"}, 60),
        (
            {
                "generators": "name,bus,p_nom,marginal_cost\nshed,C,1e6,1e9\ncheap,A,400,10\n",
                "generators__p_set": ",cheap\n0,30\n1,0\n",
            },
            20,
        ),
        (
            {
                "buses": "name,v_nom,carrier\nA,100,\nB,100,\nC,100,\nG,1,gas\nH,1,heat\n",
                "links": "name,bus0,bus1,bus2,p_set\nchp,G,H,C,100\n",
                "links__efficiency2": ",chp\n0,0.3\n1,0.4\n",
            },
            40,
        ),
    ],
    ids=["results", "lossy link", "storage", "hydrogen", "own type", "own carrier", "first is slack", "third port"],
)
def test_pypsas_components_carry_what_arithmetic_says(changed, expected_mw):
    assert flows_in(imported_files(pypsa(**changed)), "2026-03-02T06:00:00Z")["ac"] == pytest.approx(expected_mw)


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"net.json": pandapower("1.6.1")}, "pandapower 2 and 3 are read"),
        ({"net.json": pandapower(load=[{"bus": 7, "p_mw": 1}])}, "In load '0', bus is '7', but there is no such bus"),
        ({"net.json": pandapower(tcsc=[{"in_service": True}])}, "would change the flows"),
        ({"net.json": '{"a": 1}'}, "but for a pandapower network"),
        (pypsa(loads__p_set=",town\n0,90\n"), r"loads-p_set\.csv.*cut short"),
        (pypsa(lines="name,bus0,bus1,x\nab,A,B,1\nab,A,B,1\n"), "row 2.*another row has it too"),
        (pypsa(loads=None), "loads does not list it"),
        (pypsa(lines="name,bus0,bus1,x\nab,A,B,ten\n"), r"lines\.csv, row 2: In line 'ab', x is 'ten'"),
        (pypsa(lines="name,bus0,bus1,type\nab,A,B,rare\n"), "'rare' is neither a standard one"),
        ({"a.uct": ucte().replace("2007.05.01", "2031.01.01")}, "this is '2031.01.01'"),
        ({"a.uct": ucte().replace("30.000", "3O.000")}, "row 17: Characters 30 to 35 hold '3O.000'"),
        ({"a.uct": ucte().partition("BWEST_11 BSTUB_11")[0]}, "no line reaches BSTUB_11 and FLILLE11.*cut short"),
        ({"a.uct": ucte(), "b.json": pandapower()}, "A case has one grid"),
        ({"a.raw": "@! " * 2000}, "no version"),
        ({"a.mat": b"MATLAB 7.3 MAT-file"}, "Save the case with -v7"),
        ({"a.xiidm": '<!DOCTYPE n [<!ENTITY a "b">]><n xmlns="http://x/schema/iidm/1_0">&a;</n>'}, "DTD"),
        ({"a.zip": zipped({"a.xiidm": "<n>" + " " * 10**6})}, "cut short"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_truly_is_refused_before_any_subprocess(monkeypatch, files, cause):
    monkeypatch.setattr(isolation, "_start", lambda *_: pytest.fail("Another library saw the file."))
    with pytest.raises(InputError, match=cause):
        imported_files(files)


@pytest.mark.parametrize(
    ("script", "limit", "value", "cause"),
    [
        ("import os; os._exit(139)", "GRID_SECONDS", 60, "The reader crashed"),
        ("import time; time.sleep(60)", "GRID_SECONDS", 0.1, "longer than the limit"),
        ("import time; held = b'x' * 80_000_000; time.sleep(60)", "GRID_MEMORY_BYTES", 50 * 10**6, "limit of 50 MB"),
        ("", "GRID_BYTES", 1000, "larger than the limit"),
    ],
)
def test_a_subprocess_that_crashes_or_passes_a_limit_is_a_refusal(tmp_path, monkeypatch, script, limit, value, cause):
    (tmp_path / "reader.py").write_text(script)
    monkeypatch.setattr(isolation, "SCRIPT", tmp_path / "reader.py")
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(InputError, match=f"a.uct: .*{cause}"):
        imported_files({"a.uct": ucte()})


@pytest.mark.parametrize(
    ("limit", "files"),
    [("JSON_BYTES", {"a.json": pandapower()}), ("SERIES_CELLS", pypsa()), ("GRID_SNAPSHOTS", pypsa())],
)
def test_a_grid_past_a_limit_is_refused(monkeypatch, limit, files):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(limits.LimitError):
        imported_files(files)


def test_a_netcdf_file_that_points_at_another_file_is_refused(tmp_path):
    (tmp_path / "other").write_bytes(b"not for users")
    with h5py.File(tmp_path / "grid.nc", "w") as file:
        file.create_dataset("buses_i", (1,), "S13", external=[(tmp_path / "other", 0, 13)])
    with pytest.raises(InputError, match="buses_i is stored in another file"):
        read_case(tmp_path / "grid.nc")


def test_a_zipped_grid_beside_the_options_is_read_and_other_data_are_ignored(tmp_path):
    (tmp_path / "study.toml").write_text('kind = "curves"')
    (tmp_path / "network.zip").write_bytes(zipped(pypsa()))
    assert list(read_case(tmp_path).tables["nodes"]["node"]) == ["A", "B", "C"]
    (tmp_path / "network.zip").unlink()
    for name in ("case.raw", "case.raw.bak"):
        (tmp_path / name).write_text(raw())
    assert "case.raw.bak: Ignored" in "\n".join(map(str, read_case(tmp_path).notes))
    for name in ("case.raw", "case.raw.bak"):
        (tmp_path / name).unlink()
    savemat(tmp_path / "results.mat", {"prices": np.ones(3)})
    assert "results.mat: Ignored" in "\n".join(map(str, read_case(tmp_path).notes))


def test_the_reading_process_never_imports_the_libraries_that_open_files(tmp_path):
    (tmp_path / "a.uct").write_text(ucte())
    code = "import sys, balancing_web as bw; bw.read_case(sys.argv[1]); "
    code += "print(*{'pypowsybl', 'h5py', 'entsoe'} & {*sys.modules})"
    done = subprocess.run([sys.executable, "-c", code, tmp_path / "a.uct"], cwd=ROOT, capture_output=True, check=True)
    assert done.stdout.strip() == b""


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["case.raw", "net.json", "lines.csv", "generators.csv", "snapshots.csv"])
def test_a_damaged_file_is_read_soundly_or_refused_by_name(name, rounds=12):
    texts = {"case.raw": later_raw(34), "net.json": pandapower(**transformer(tap_step_percent=1))}
    refused = 0
    for seed in range(rounds):
        files = {name: texts[name]} if name in texts else pypsa()
        try:
            case = imported_files(files | {name: mutated(files[name], random.Random(seed))}, derive_bids="no")
            problems = check_tables(case.tables)
            assert problems or np.isfinite(list(flows(case).values())).all(), seed
        except InputError as error:
            problems = error.problems
        refused += bool(problems)
        assert not problems or any(problem.file in files for problem in problems), (seed, problems)
    assert refused
