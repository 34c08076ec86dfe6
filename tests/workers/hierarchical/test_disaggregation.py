import numpy as np
import pytest

from tests.workers.hierarchical.cases import chain
from workers.hierarchical.disaggregation import Disaggregation
from workers.hierarchical.setting import Setting
from workers.hierarchical.study import STUDY


@pytest.mark.parametrize("way", [1, -1], ids=["along the link", "against it"])
@pytest.mark.parametrize(("scheduled_mw", "room_mw"), [(0, 10), (4, 6), (-4, 14), (12, 0)])
def test_a_dc_link_gives_its_room_and_no_more_even_where_more_would_lessen_the_overload(way, scheduled_mw, room_mw):
    """50 MW must go from a to b. A MW more on the link would pass its rating once, but relieve two lines in series."""
    ends = ("a", "b")[::way]
    given = chain(
        nodes={"node": list("abcm"), "zone": ["Home", "Home", "Away", "Home"], "load_mw": [0, 0, 400, 0]},
        branches={
            "branch": ["first", "link", "second", "tie"],
            "from_node": ["a", ends[0], "m", "b"],
            "to_node": ["m", ends[1], "b", "c"],
            "kind": ["ac", "dc", "ac", "ac"],
            "reactance_pu": 0.1,
            "rating_mw": [20, 10, 20, 100],
            "base_flow_mw": [0, way * scheduled_mw, 0, 0],
        },
        bids=[("only", "a", "up", 10, 100)],
    )
    setting = Setting(STUDY.prepare({"area": "Home"}, given))
    flow_mw = setting.snapshot.base_flow_mw
    delivery = Disaggregation(setting.sensitivities).solve(np.array([50.0]), flow_mw, flow_mw[[1]])
    assert delivery.link_change_mw == pytest.approx([way * room_mw], abs=1e-5)
    assert delivery.loading_mw[[0, 2]] == pytest.approx([50 - room_mw] * 2, abs=1e-5)
