import re
import subprocess
import sys
import zipfile

import pandas as pd
import pytest

from tests.apps import market
from tests.support import ROOT


@pytest.fixture
def run_example(server, tmp_path):
    with zipfile.ZipFile(tmp_path / "case.zip", "w") as case:
        for name, content in market.files().items():
            case.writestr(name, content)
    variables = server.env | {"BALANCING_URL": server.url, "BALANCING_TOKEN": server.token, "no_proxy": "127.0.0.1"}

    def run(language, *command):
        (code,) = re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / "api.md").read_text(), re.DOTALL)
        return subprocess.check_output([*command, code], cwd=tmp_path, env=variables, text=True, timeout=180)

    return run


def test_the_curl_example_downloads_the_prices(run_example, tmp_path):
    run_example("bash", "bash", "-eo", "pipefail", "-c")
    assert list(pd.read_csv(tmp_path / "prices.csv")["price"]) == [10, 40, 10, 10]
    assert zipfile.is_zipfile(tmp_path / "results.xlsx")


def test_the_python_example_prints_the_costs_without_coupling(run_example):
    assert run_example("python", sys.executable, "-c").split() == ["1", "500.0", "2", "200.0"]
