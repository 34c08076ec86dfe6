"""Small synthetic grids in the exchange formats, written for these tests."""

import json

import pandas as pd

from workers.grid.day import Day
from workers.intake import completed_case
from workers.tables.case import read_files


def imported_files(files, **answers):
    contents = {name: text if isinstance(text, bytes) else text.encode() for name, text in files.items()}
    return completed_case(read_files(contents, answers), answers)


def flows_in(case, period=""):
    snapshot = Day(case.tables).snapshot(period)
    return dict(zip(snapshot.grid.branch_names, snapshot.base_flow_mw, strict=True))


def ucte(load_mw=300, direct=0, coupler=2, tap=0, stub=0, amperes=1000):
    """A triangle in Belgium with a phase shifter, a split busbar and a stub, tied twice to a load in France.

    `direct`, `coupler` and `stub` are UCTE's status codes: 0 and 8 for a line in and out, 2 and 7 for a coupler.
    """

    def node(code, name, load=0.0, output=0.0, most=0.0):
        figures = " ".join(f"{value:7.1f}" for value in (load, 0, -output, 0, 0, -most))
        return f"{code} {name:12} 0 0 {'':6} {figures}"

    def line(start, end, status=0, ohm=10.0, limit=1000, name="", order=1):
        return f"{start} {end} {order} {status} 0.0000 {ohm:6.3f} 0.000000 {limit:6} {name}"

    records = [
        *("##C 2007.05.01", "##N", "##ZBE"),
        node("BNORTH11", "Noord", output=load_mw, most=900),
        node("BWEST_11", "West", most=400),
        node("BSOUTH11", "Zuid"),
        node("BSOUTH12", "Zuid B"),
        node("BSTUB_11", "Stub"),
        "##ZFR",
        node("FLILLE11", "Lille", load=load_mw, most=200),
        *("##ZXX", node("XBE_FR11", ""), node("XBE_FR12", "")),
        "##L",
        line("BNORTH11", "BSOUTH11", direct, limit=amperes, name="Direct"),
        line("BWEST_11", "BSOUTH12", name="Westring"),
        line("BWEST_11", "BSOUTH11", ohm=30.0, name="Oude lijn"),
        line("BSOUTH11", "BSOUTH12", coupler, ohm=0.0),
        line("BWEST_11", "BSTUB_11", stub),
        line("BSOUTH11", "XBE_FR11"),
        line("XBE_FR11", "FLILLE11", limit=900),
        line("BSOUTH12", "XBE_FR12"),
        line("XBE_FR12", "FLILLE11", limit=900),
        "##T",
        "BNORTH11 BWEST_11 1 0 380.0 380.0 1000. 0.0000 10.000 0.000000 0.0000   1000 PST",
        "##R",
        f"BNORTH11 BWEST_11 1 {'':18} 0.500 90.00 16 {tap:3}       SYMM",
    ]
    return "\n".join(records) + "\n"


def pandapower(version="3.0.0", **changed):
    """90 MW from bus 0 to bus 2 over a triangle of 0.1 pu each: 60 directly, and 30 by way of bus 1."""
    line = {"x_ohm_per_km": 0.4, "length_km": 25, "max_i_ka": 1.0, "in_service": True}
    tables = {
        "bus": [{"name": name, "vn_kv": 100.0, "zone": zone} for name, zone in (("A", "N"), ("B", None), ("C", "S"))],
        "ext_grid": [{"bus": 0}],
        "load": [{"bus": 2, "p_mw": 180.0, "scaling": 0.5}],
        "line": [line | {"from_bus": start, "to_bus": end} for start, end in ((0, 1), (0, 2), (1, 2))],
    }
    for name, rows in changed.items():
        tables[name] = rows(tables.get(name, [])) if callable(rows) else rows
    frame = {"_module": "pandas.core.frame", "_class": "DataFrame"}
    net = {name: frame | {"_object": pd.DataFrame(rows).to_json(orient="split")} for name, rows in tables.items()}
    return json.dumps(
        {"_module": "pandapower.auxiliary", "_class": "pandapowerNet", "_object": net | {"version": version}}
    )


def pypsa(**changed):
    """The same triangle for two hours, with twice the load in the second."""
    files = {
        "buses": "name,v_nom,x,y\nA,100,4.4,50.8\nB,100,4.9,52.3\nC,100,7.0,51.0\n",
        "lines": "name,bus0,bus1,x,s_nom\nab,A,B,10,100\nac,A,C,10,100\nbc,B,C,10,100\n",
        "generators": "name,bus,p_nom,marginal_cost\ncheap,A,400,10\ndear,C,400,70\n",
        "generators-p_set": ",cheap\n0,90\n1,180\n",
        "loads": "name,bus\ntown,C\n",
        "loads-p_set": ",town\n0,90\n1,180\n",
        "snapshots": ",snapshot\n0,2026-03-02 06:00:00\n1,2026-03-02 07:00:00\n",
    }
    files |= {name.replace("__", "-"): text for name, text in changed.items()}
    return {f"{name}.csv": text for name, text in files.items() if text is not None}
