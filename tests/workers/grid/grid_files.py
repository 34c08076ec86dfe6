"""Small grid files, written for these tests, and the import as a user's upload goes through it."""

from workers.grid import Grid
from workers.intake import completed_case
from workers.tables.case import read_files

# A triangle of equal reactances. 90 MW go from bus 1 to bus 30: 60 directly, and 30 by way of bus 2.
TRIANGLE = """function mpc = triangle
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
    1  3  0 0 0 0 1 1 0 0 7 1.1 0.9;
    2  2  0 0 0 0 1 1 0 0 8 1.1 0.9;
    30 1 90 0 0 0 2 1 0 0 9 1.1 0.9;
];
mpc.gen = [
    1 70 0 0 0 1 100 1 100 10;
    2  0 0 0 0 1 100 1  90  0;
];
mpc.branch = [
    1  2 0 0.1 0   0 0 0 0 0 1;
    1 30 0 0.1 0  50 0 0 0 0 1;
    2 30 0 0.1 0 100 0 0 0 0 1;
];
mpc.gencost = [
    2 0 0 2 20 5 0 0 0 0;
    1 0 0 3 0 0 30 900 60 2400;
];
"""
RAW_SECTIONS = {
    "bus": "1,'ONE',400,3,1,1\n2,'TWO, / B',200,2,1,1\n30,'THREE',400,1,2,1",
    "load": "30,'1',1,2,1,80,0,6,0,4,0\n30,'2',0,2,1,500,0",
    "shunt": "",
    "generator": "1,'1',70,0,0,0,1,0,100,0,1,0,0,1,1,100,100,10\n2 '1' 0",
    "branch": "1,2,'1',0,1.0\n1,-30,'1',0,1.0,0,50\n1,30,'2',0,1.0,0,50,,,,,,,0",
    "transformer": "2,30,0,'1',1,1,1\n0,1.0,1000\n1,0,0,100\n1,0",
    "area": "1,1,0,10,'North  '\n2,0,0,10,'South'",
    **dict.fromkeys(
        ["dc", "vsc", "correction", "multi_terminal", "sections", "zone", "transfer", "owner", "facts"], ""
    ),
}


def raw(**changed):
    """The triangle in PSS/E's format, on a base of 1,000 MVA."""
    sections = "".join(f"{text}\n0 / end\n".lstrip() for text in (RAW_SECTIONS | changed).values())
    return f"0, 1000.0, 33, 0, 1, 50.0 / a comment\ntitle\n\n{sections}Q\n"


def imported(text, name="case.m", known=None, **answers):
    content = text if isinstance(text, bytes) else text.encode()
    return completed_case(read_files({name: content}, answers), answers, known)


def flows(case):
    grid = Grid(case.tables)
    return dict(zip(grid.branch_names, grid.base_flow_mw, strict=True))


def report(case):
    return "\n".join(note.message for note in case.notes)
