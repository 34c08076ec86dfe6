"""Power that would go round a loop of borders, to be burnt on a lossy link at negative prices."""

import highspy
import pytest

from tests.support import solve
from tests.workers.clearing.markets import accepted, bid, border, cleared, market, need
from workers.clearing import search
from workers.clearing.day import Day
from workers.clearing.export import model_file

CABLE = {"kind": "dc", "loss_factor": 0.05}


def ring(**cable):
    borders = [border("A", "B", 600, **CABLE, **cable), border("B", "C", 600), border("C", "A", 600)]
    return market([bid("sink", -60, 50, "down")], [need(10, "down")], borders)


@pytest.mark.parametrize("way", ["tree", "highs", "literal"])
def test_no_power_is_burnt_round_three_zones(way, monkeypatch):
    if way == "highs":
        monkeypatch.setattr(search, "MOST_NODES", 1)
        monkeypatch.setattr(search, "FOR_LOOPS", 1)
    result = cleared(ring(), algorithm="literal" if way == "literal" else "fast")
    assert accepted(result) == {"sink": 10} and not result.tables["flows"]["flow_mw"].any()


def test_a_requested_flow_goes_round_and_no_more_than_it():
    result = cleared(ring(min_flow_mw=100))
    assert result.tables["flows"]["flow_mw"].tolist() == pytest.approx([100, 95, 95])
    assert accepted(result) == {"sink": 5}


@pytest.mark.parametrize("file_format", ["lp", "mps"])
def test_the_exported_model_burns_none_either(file_format, tmp_path):
    inputs, _ = solve(ring(), kind="clearing")
    file = tmp_path / f"model.{file_format}"
    file.write_bytes(model_file(Day(inputs).period("1", {}).market, file_format))
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", 1)
    highs.readModel(str(file))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(10 * 60 / 4)
