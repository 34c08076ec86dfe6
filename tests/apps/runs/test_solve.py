import json
import os
import subprocess
import sys

import pandas as pd
import pytest
from django.core.management import CommandError, call_command

from tests.apps import market
from tests.support import ROOT


@pytest.fixture
def case(tmp_path):
    (tmp_path / "case").mkdir()
    for name, content in market.files().items():
        (tmp_path / "case" / name).write_bytes(content)
    return tmp_path / "case"


def test_solve_needs_no_database_or_data_folder(case, tmp_path):
    unused = {"BALANCING_DATA_DIR": str(tmp_path / "data"), "DATABASE_URL": "none"}
    command = [sys.executable, ROOT / "manage.py", "solve", case, "--out", tmp_path / "out", "--jobs", "2"]
    subprocess.run(command, check=True, env=os.environ | unused, capture_output=True)
    assert list(pd.read_csv(tmp_path / "out" / "periods.csv")["net_cost_eur"]) == pytest.approx(market.COSTS_EUR)
    assert json.loads((tmp_path / "out" / "summary.json").read_text())["audit_passed"]
    assert not (tmp_path / "data").exists()


def test_set_overrides_the_options(case, tmp_path):
    call_command("solve", case, "--set", "coupled=false", "--set", "domain=1", out=tmp_path / "out", jobs=1)
    assert list(pd.read_csv(tmp_path / "out" / "periods.csv")["net_cost_eur"]) == pytest.approx([500, 200])


def test_every_problem_is_listed_and_nothing_is_written(case, tmp_path):
    (case / "bids.csv").write_text("bid,zone,direction,price,quantity_mw\na,North,up,ten,5\nb,North,left,1,5\n")
    with pytest.raises(CommandError) as refusal:
        call_command("solve", case, out=tmp_path / "out")
    assert "bids.csv, row 2, column price" in str(refusal.value)
    assert "bids.csv, row 3, column direction" in str(refusal.value)
    assert refusal.value.returncode == 2 and not (tmp_path / "out").exists()


@pytest.mark.parametrize(("setting", "told"), [("cupled=false", "Did you mean coupled"), ("coupled", "NAME=VALUE")])
def test_a_wrong_setting_is_explained(case, tmp_path, setting, told):
    with pytest.raises(CommandError, match=told):
        call_command("solve", case, "--set", setting, out=tmp_path / "out")
