import gzip
import json
import os
import random
import re
from dataclasses import asdict

import pytest

from tests.workers.tables.files import (
    CLEAN,
    HEADER,
    LIST_HEADER,
    PRICE_CSV,
    ROWS,
    as_bytes,
    assert_same,
    bid_xml,
    link,
    listed_bid,
    price_xml,
    read,
    series,
    text,
    unzipped,
    workbook,
    zipped,
)
from workers.tables.problems import InputError
from workers.tables.writing import case_zip

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "30"))
SAMPLES = as_bytes(
    {
        "bids.csv": CLEAN,
        "export.csv": "Title\n" + text([HEADER, *ROWS], ";").replace(".", ","),
        "profile.csv": "date;time;load_kwh\n25/10/2026;00:00;1,5\n25/10/2026;02:00;2\n25/10/2026;02:00;3\n",
        "meter.csv": "Zähler;7\nDatum;Zeit;Register;Wert (kWh);Stand\n"
        + "".join(f"25.10.2026;0{hour}:00;{side}.8.0;0,{hour + 1};10{hour}\n" for hour in range(5) for side in "12"),
        "volumes.csv": "Start;Zone;Up (MW);Down (MW)\n"
        + "".join(f"2026-01-05T10:{minute:02}Z;NO1;{minute};3\n" for minute in range(0, 60, 15)),
        "spot.csv": "HourUTC,SpotPriceEUR\n" + "".join(f"2026-01-05 1{hour}:00,5{hour}.5\n" for hour in range(5)),
        "list.csv": text([LIST_HEADER, listed_bid(), listed_bid("NEG_096")]),
        "prices.csv": PRICE_CSV,
        "prices.xml": price_xml({1: 5, 3: 7}),
        "bids.xml": bid_xml(
            series("a"), series("b", minute=15, status="A65", extra=link("a", "A55")), series("n", kind="B75")
        ),
        "study.toml": 'kind = "clearing"\ntimezone = "UTC"\nlist = [1, 2.5]\n',
        "case.xlsx": workbook(study=[["kind", "clearing"]], bids=[HEADER, [1, "a", "A", "up", 1.5, 2, True]]),
        "case.zip": zipped({"case/bids.csv": CLEAN, "case/zones.csv": "zone\nDE\nNO\n"}),
        "bids.csv.gz": gzip.compress(CLEAN.encode(), mtime=0),
    }
)
TOKENS = [
    *(
        token.encode()
        for token in "\" ' , ; | < > & = - . / : # 0 -1 1e999 NaN ² ٣ İ \u2063 \ufeff \U0001f600 &#0; [ Total".split()
    ),
    *(b"0001-01-01T00:00Z", b"9999-12-31T23:45Z", b"29/02/2023 24:00", b"PT0M", b"9" * 400, b"9" * 20, b"MW"),
    *(b"", b"", b" ", b"\n", b"\r", b"\t", b"\0", b"\xff", b"\xff\xfe"),
]


def mutated(content, rng):
    for _ in range(rng.choice([1, 1, 2, 4])):
        at, kind = rng.randrange(len(content) + 1), rng.randrange(8)
        values = list(re.finditer(rb'(?<=[>",;\n])[^<>",;\n]+(?=[<",;\n])', content))
        if kind < 4 and values:
            value = rng.choice(values)
            content = content[: value.start()] + rng.choice([*TOKENS, rng.choice(values)[0]]) + content[value.end() :]
        elif kind == 4:
            content = content[:at] + content[at + rng.choice([1, 20, 10**6]) :]
        elif kind == 5:
            lines = content.splitlines(keepends=True)
            content = b"".join(line * rng.choice([0, 1, 1, 1, 2]) for line in lines)
        else:
            content = content[:at] + rng.choice([*TOKENS, rng.randbytes(1)]) + content[at + kind - 6 :]
    return content


def damaged(name, rng):
    if name.endswith(".xlsx") and rng.random() < 0.8:
        parts = unzipped(SAMPLES[name])
        part = rng.choice([part for part in parts if part.startswith("xl/") and "theme" not in part])
        return zipped(parts | {part: mutated(parts[part], rng)})
    return mutated(SAMPLES[name], rng)


@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_file_is_refused_clearly_or_gives_tables_that_read_back(name):
    for seed in range(ROUNDS):
        try:
            case = read({name: damaged(name, random.Random(seed))})
        except InputError as error:
            assert error.problems and all(0 < len(str(problem)) < 700 for problem in error.problems), seed
            assert "\\u0000" not in json.dumps([asdict(item) for item in error.problems + error.questions]), seed
        else:
            filled = {table: frame for table, frame in case.tables.items() if len(frame)}
            if filled and seed % 4 == 0:
                assert_same(read({"case.zip": case_zip({}, filled)}).tables, filled)
