"""The public files in each exchange format, against the flows and ratings that their own tools give."""

import io
import re
import zipfile
from functools import cache

import numpy as np
import pandas as pd
import pytest

from tests.support import shared
from tests.workers.grid.exchange_files import flows_in, imported_files
from tests.workers.grid.grid_files import report
from tests.workers.tables.files import zipped
from workers.tables.case import read_case
from workers.tables.problems import InputError
from workers.tables.validation import check_tables

FILES = """cgmes2_microgrid_be_nl.zip cgmes2_smallgrid_node_breaker.zip cgmes3_microgrid_be_nl.zip matpower_rts_gmlc.mat
pandapower_case39.json psse32_example.raw psse32_npcc.raw psse33_special_names.raw psse35_ieee14_node_breaker.raw
psse35_ieee24.rawx psse35_three_winding_shift.raw pypsa_six_buses.nc ucte_couplers_shifter.uct ucte_x_nodes.uct
xiidm_six_buses_hvdc.xiidm""".split()
MICRO_2, _, MICRO_3 = FILES[:3]


def content(file):
    return shared(f"data/grid-formats/{file}").read_bytes()


@cache
def case_of(file):
    return imported_files({"no suffix tells": content(file)})


def members(file):
    with zipfile.ZipFile(io.BytesIO(content(file))) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def our_ids(file, expected, branches):
    if "branch" not in expected:  # by its ends, in the file's order among parallel ones
        left = branches.to_dict("records")

        def taken(row):
            winding = f".{row.winding:.0f}" if row.kind == "winding" else ""
            start = [row.from_bus, row.to_bus, getattr(row, "third_bus", 0)][int(winding[1:] or 1) - 1]
            fits = (one for one in left if one["from_node"] == f"{start:.0f}")
            found = next(
                one
                for one in fits
                if (one["branch"].endswith(winding) if winding else one["to_node"] == str(row.to_bus))
            )
            left.remove(found)
            return found["branch"]

        return [taken(row) for row in expected.itertuples()]
    if file.startswith("pandapower"):
        return expected["kind"].replace("transformer", "trafo") + " " + expected["branch"].astype(str)
    winding = expected.get("winding", pd.Series(np.nan, expected.index))
    return expected["branch"] + winding.map(lambda number: f".{number:.0f}" if number == number else "")


@pytest.mark.parametrize("file", FILES)
def test_each_branch_has_the_flow_and_the_ratings_that_the_files_own_tool_gives(file):
    case = case_of(file)
    assert check_tables(case.tables) == []
    every = pd.read_csv(shared(f"data/grid-formats/expected/{file.partition('.')[0]}.csv"))
    for snapshot, expected in every.groupby("snapshot") if "snapshot" in every else [("", every)]:
        branches = case.tables["branches"]
        ids = list(our_ids(file, expected, branches))
        found = flows_in(case, snapshot and snapshot.replace(" ", "T") + "Z")
        within_mw = 2 if "microgrid" in file else 0.01  # their shunts' conductance counts as load here
        assert found == pytest.approx(dict(zip(ids, expected["flow_mw"], strict=True)), abs=within_mw)
        for column in ["rating_mw", *["emergency_rating_mw"] * (not file.startswith("psse"))]:
            ours = branches.set_index("branch")[column][ids]
            assert list(ours) == pytest.approx(list(expected[column]), abs=0.01, nan_ok=True)
    summary = pd.read_csv(shared("data/grid-formats/expected/summary.csv"), index_col="file")
    assert case.tables["nodes"]["load_mw"].sum() == pytest.approx(summary["load_mw"][file], abs=0.01)


@pytest.mark.parametrize("file", [MICRO_2, MICRO_3], ids=["by substation", "by the routes of lines"])
def test_cgmes_keeps_names_voltages_and_places(file):
    tables = case_of(file).tables
    line = tables["branches"].set_index("branch").loc["ffbabc27-1ccd-4fdc-b037-e341706c8d29"]
    ends = tables["nodes"].set_index("node").loc[[line["from_node"], line["to_node"]]]
    assert line["name"] == "BE-Line_6" and list(ends["zone"]) == ["BE", "BE"] and list(ends["voltage_kv"]) == [225, 225]
    assert sorted(ends["latitude"]) == pytest.approx([50.80, 51.33], abs=0.01)  # Brussels and Antwerp
    assert "BE-G1-up1" in set(tables["bids"]["bid"])


def test_pss_e_keeps_odd_names_and_the_second_rating():
    tables = case_of("psse33_special_names.raw").tables
    assert list(tables["nodes"]["name"][2:4]) == ["Bus3&/(", "L'Ile )=?"]
    assert tables["branches"]["emergency_rating_mw"][0] == 10452


def test_a_lone_countrys_boundary_lines_are_its_ties():
    case = case_of("cgmes2_smallgrid_node_breaker.zip")
    assert case.tables["nodes"]["zone"].value_counts().to_dict() == {"GB": 115, "XX": 3}
    assert "3 boundary lines lead out of the file's grid, with a fixed export of 210.00 MW" in report(case)


@pytest.mark.parametrize(
    ("file", "left_out", "cause"),
    [
        (MICRO_2, "_BD", r"boundary set \(EQ_BD.*is missing"),
        (MICRO_2, "TP_BD", r"boundary set \(TP_BD\) is missing"),
        (MICRO_3, "_BD", r"boundary set \(EQ_BD.*is missing"),
        (MICRO_2, "NL_SSH", r"NL_EQ_V2.xml: The steady state hypothesis \(SSH\)"),
        (MICRO_3, "_SSH", r"\(SSH\) for this equipment is missing"),
        (MICRO_2, "BE_TP", r"BE_EQ_V2.xml: The topology \(TP\)"),
        (MICRO_2, "NL_EQ", r"NL_SSH_V2.xml: The equipment profile \(EQ\)"),
        (MICRO_2, "_EQ_V2", r"no equipment profile \(EQ\)"),
    ],
)
def test_a_cgmes_set_that_lacks_a_file_is_told_which(file, left_out, cause):
    with pytest.raises(InputError, match=cause):
        imported_files({"set.zip": zipped({name: xml for name, xml in members(file).items() if left_out not in name})})


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda xml: xml[: len(xml) // 2], "cut short"),
        (lambda xml: xml.replace(b"2013/CIM-schema-cim16", b"2009/CIM-schema-cim14"), "CGMES 2.4.15 and 3 are read"),
        (lambda xml: xml.replace(b"<rdf:RDF", b'<!DOCTYPE rdf:RDF [<!ENTITY a "b">]><rdf:RDF'), "DTD"),
    ],
)
def test_a_bad_cgmes_file_is_refused_by_name(change, cause):
    files = {name: change(xml) if "NL_EQ" in name else xml for name, xml in members(MICRO_2).items()}
    with pytest.raises(InputError, match=f"NL_EQ_V2.xml.*{cause}"):
        imported_files({"set.zip": zipped(files)})


@pytest.mark.parametrize("file", [name for name in FILES if not name.startswith(("cgmes3", "cgmes2_small", "psse32"))])
def test_a_file_that_is_cut_short_is_refused(file):
    with pytest.raises(InputError, match=f"{file}.*cut short"):
        imported_files({file: content(file)[: len(content(file)) * 3 // 5]})


def test_hourly_cgmes_files_beside_one_equipment_file_are_a_day():
    files = members(MICRO_2)
    for name in [name for name in files if "SSH" in name]:
        later = files[name].replace(b"2014-06-01T10:30:00<", b"2014-06-01T11:30:00<")
        files[f"later/{name}"] = later.replace(b"EnergyConsumer.p>486", b"EnergyConsumer.p>500")
    case = imported_files({"day.zip": zipped({f"{name}.zip": zipped({name: xml}) for name, xml in files.items()})})
    schedules = case.tables["schedules"]
    load_mw = schedules.groupby("period")["load_mw"].max()
    assert list(load_mw) == [486] * 4 + [500] * 4 and load_mw.index[0] == "2014-06-01T10:00:00Z"
    assert flows_in(case, "2014-06-01T10:45:00Z") == pytest.approx(flows_in(case_of(MICRO_2)))


def test_cgmes_models_of_different_times_and_a_report_among_them_are_told_of():
    files = {
        name: xml.replace(b"2014-06-01T", b"2015-01-01T") if "NL" in name else xml
        for name, xml in members(MICRO_2).items()
    }
    case = imported_files({"set.zip": zipped(files | {"quality.xml": b"<Report/>"})})
    assert "different times, but are read as one grid: 2014-06-01 10:30 and 2015-01-01 10:30" in report(case)
    assert [note.file for note in case.notes if note.message.startswith("Ignored")] == ["quality.xml"]


def test_a_cgmes_set_may_lie_beside_a_case_in_several_archives(tmp_path):
    (tmp_path / "study.toml").write_text('kind = "curves"')
    for part in ("_BE_", "_NL_", "_BD"):
        (tmp_path / f"{part}.zip").write_bytes(
            zipped({name: xml for name, xml in members(MICRO_2).items() if part in name})
        )
    assert len(read_case(tmp_path).tables["branches"]) == 21


def test_an_unknown_version_of_xiidm_is_named():
    with pytest.raises(InputError, match=r"XIIDM of version 1\.99"):
        imported_files({"grid.xiidm": re.sub(rb"iidm/1_18", b"iidm/1_99", content(FILES[-1]))})


def test_scigrid_reads_as_a_pypsa_folder_and_lies_in_germany():
    tables = read_case(shared("data/grids/scigrid-de")).tables
    nodes, branches = tables["nodes"], tables["branches"].set_index("branch")
    assert (len(nodes), len(branches), tables["schedules"]["period"].nunique()) == (585, 948, 96)
    assert (nodes["zone"] == "DE-LU").mean() > 0.9 and nodes["latitude"].between(47, 56).all()
    assert branches.at["line 1", "name"] == "Leitung 2016"
    assert branches.at["line 1", "reactance_pu"] == pytest.approx(100 * 0.301 * 43.379 / 220**2)  # of its type
