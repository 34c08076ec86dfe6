import numpy as np
import pandas as pd
import pytest

import balancing_web as bw
from apps.kit.network.maps import Map
from apps.kit.network.picture import grid_figure
from apps.kit.network.zones import zone_figure
from tests.support import tables
from workers.grid import Grid
from workers.tables import read_files
from workers.tables.formats.outlines import usual_name, zones_at
from workers.tables.names import Names

LONG = "0f1e2d3c-0000-4000-8000-00000000000"
CITIES = {"Hamburg": 9.99 + 53.55j, "Munich": 11.58 + 48.14j, "Cologne": 6.96 + 50.94j}


def german_triangle(placed=True):
    places = [{"longitude": at.real, "latitude": at.imag} if placed else {} for at in CITIES.values()]
    nodes = [{"node": str(k), "zone": "DE", "name": name, **places[k]} for k, name in enumerate(CITIES)]
    lines = [
        {"branch": f"L{k}", "from_node": str(k), "to_node": str((k + 1) % 3), "reactance_pu": 0.1, "rating_mw": 100}
        for k in range(3)
    ]
    return Grid(tables(nodes=nodes, branches=[lines[0] | {"name": "Nord–Süd"}, *lines[1:]]))


def test_the_projection_keeps_distances_and_north_is_up():
    degrees = np.array(list(CITIES.values()))
    hamburg, munich, cologne = Map.around(degrees).project(degrees) * 111.2
    assert [abs(hamburg - munich), abs(munich - cologne)] == pytest.approx([612, 456], abs=3)  # km by great circle
    assert hamburg.imag > cologne.imag > munich.imag and cologne.real < hamburg.real


def test_places_fall_in_their_bidding_zones():
    places = [10.75 + 59.91j, 12.57 + 55.68j, 9.19 + 45.46j, 6.13 + 49.61j, -30 + 40j, complex(np.nan, np.nan)]
    assert zones_at(np.array(places)) == ["NO1", "DK2", "IT-North", "DE-LU", "", ""]
    names = [usual_name("se_3"), usual_name("Home", "10YBE----------2"), usual_name("IT_NORD"), usual_name("North")]
    assert names == ["SE3", "BE", "IT-North", ""]


def test_a_grid_with_places_is_a_map_with_its_loading_its_limit_and_the_outage():
    flow_mw = np.array([100.0, 85, 10])
    figure = grid_figure(german_triangle(), flow_mw, congested_name="Binding", lost=["L2"])
    assert {trace.name for trace in figure.data if trace.showlegend} == {"Over 80 %", "Binding", "Its outage"}
    assert figure.layout.meta["is_map"] and "entsoe-py" in figure.layout.annotations[-1].text
    assert {trace.type for trace in figure.data} == {"scatter"}  # Plotly's own maps would call another host
    hovers = [text for trace in figure.data if trace.hovertext is not None for text in trace.hovertext]
    assert any(
        text.startswith("Nord–Süd (L0)\n100\N{NO-BREAK SPACE}MW from Hamburg (0) to Munich (1)") for text in hovers
    )
    assert not grid_figure(german_triangle(placed=False), flow_mw).layout.meta["is_map"]


@pytest.mark.parametrize(("names", "filled"), [(["DE", "FR", "Offshore"], 2), (["DE", "West", "Offshore"], 0)])
def test_zones_are_filled_by_price_where_most_are_bidding_zones(names, filled):
    ends = {"border": "b", "from_zone": names[0], "to_zone": names[2], "forward_mw": 9, "backward_mw": 9}
    borders = tables(borders=[ends])["borders"].assign(flow_mw=5.0, lowest_mw=-9.0, highest_mw=9.0)
    figure = zone_figure(pd.DataFrame({"zone": names, "value": [10.0, 90, 50]}), borders, "Price", (10, 90))
    colours = [trace.fillcolor for trace in figure.data if trace.fill and trace.opacity]
    assert colours == ["rgb(68, 1, 84)", "rgb(253, 231, 37)"][:filled]  # the two ends of Viridis


def named():
    nodes = pd.DataFrame({"node": ["7", "BNORTH11", f"{LONG}1"], "name": ["Ulm", "Noord", "Doel"]})
    ids = ["L1", "L12", "BNORTH11 BSOUTH11 1", f"a{LONG}", f"b{LONG}", f"c{LONG}"]
    return Names(nodes, pd.DataFrame({"branch": ids, "name": ["Ost", "", "", "Twin", "Twin", "Ring"]}))


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("L1 after the loss of L12, and L1.", "Ost (L1) after the loss of L12, and Ost (L1)."),
        ("7 bids at node 7, none at node 70 or for 7 MW", "7 bids at node Ulm (7), none at node 70 or for 7 MW"),
        ("L1-up1 and L1.2 are other things", "L1-up1 and L1.2 are other things"),
        ("BNORTH11 BSOUTH11 1 leaves BNORTH11", "BNORTH11 BSOUTH11 1 leaves Noord (BNORTH11)"),
        (f"c{LONG} and a{LONG} meet at {LONG}1", "Ring and Twin (a0f1e2d3) meet at Doel"),
    ],
)
def test_a_sentence_gets_names_for_its_ids_and_for_nothing_else(text, shown):
    assert named().in_text(text) == shown == named().in_text(shown)


def test_a_table_gets_names_beside_its_ids_only_where_the_grid_has_some():
    frame = pd.DataFrame({"limit": ["L1 after the loss of L12", ""], "node": ["7", "8"], "bid": "L1"})
    beside = named().beside(frame)
    assert list(beside["limit_name"]) == ["Ost after the loss of L12", ""] and list(beside["node_name"]) == ["Ulm", "8"]
    assert list(beside)[:3] == list(frame) and len(beside.columns) == 5 and Names().beside(frame) is frame


def test_a_result_explains_itself_by_name_and_keeps_its_ids():
    grid = german_triangle().tables
    grid["nodes"] = grid["nodes"].assign(injection_mw=[300.0, -300, 0], zone=["DE", "DE", "NL"])
    bids = [{"bid": "b", "node": "0", "direction": "up", "price": 1, "quantity_mw": 5}]
    result = bw.solve(grid | tables(zones=[{"zone": "DE"}, {"zone": "NL"}], bids=bids), kind="curves", area="DE")
    assert "Nord–Süd (L0)" in result.tables["overview"]["reason"][0]
    assert result.summary["zones"][0]["reason"] == result.tables["overview"]["reason"][0]
    assert result.tables["violations"][["limit", "limit_name"]].values.tolist() == [["L0", "Nord–Süd"]]


def test_a_column_called_name_still_serves_as_the_id_of_a_table_without_another():
    files = {"nodes.csv": b"name,zone\nUlm,DE\n"}
    assert list(read_files(files, {"column.name": "node"}).tables["nodes"]["node"]) == ["Ulm"]
    with pytest.raises(Exception, match=r"If 'name' holds it, rename that, or answer column\.name with node"):
        read_files(files)
