import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist

from apps.dashboards.figures import plain_figure, script_json
from apps.dashboards.kit.charts import CONGESTED
from apps.dashboards.network.picture import grid_figure, network_figure
from tests.workers.grid.grid_files import TRIANGLE, imported
from workers.grid import Grid
from workers.grid.layout import place


def lattice(side):
    numbers = np.arange(side * side).reshape(side, side)
    return np.append(numbers[:-1], numbers[:, :-1]), np.append(numbers[1:], numbers[:, 1:])


def clickable(figure, kind):
    about = [trace for trace in figure.data if trace.customdata is not None and trace.customdata[0][1] == kind]
    return {name: text for trace in about for (name, _), text in zip(trace.customdata, trace.hovertext, strict=True)}


@pytest.mark.parametrize("side", [3, 20])
def test_a_lattice_is_laid_out_with_short_links_and_no_point_on_another(side):
    start, end = lattice(side)
    at = place(np.full(side * side, np.nan + 0j), start, end)
    assert np.abs(at[start] - at[end]).max() < 2
    assert pdist(np.c_[at.real, at.imag]).min() > 0.4


def test_given_positions_are_kept_and_a_missing_one_goes_near_its_neighbours():
    at = place(np.array([0, np.nan, 10, 100j]), np.array([0, 1]), np.array([1, 2]))
    assert list(at[[0, 2, 3]]) == [0, 10, 100j] and abs(at[1] - 5) < 30


def test_an_overloaded_tie_is_red_and_tells_its_loading():
    grid = Grid(imported(TRIANGLE).tables)
    figure = grid_figure(grid, grid.base_flow_mw)
    assert [len(trace.x) for trace in figure.data if trace.line.color == CONGESTED] == [4]
    assert "from 1 to 30\n120" in clickable(figure, "link")["L2"]
    assert set(clickable(grid_figure(grid, zones=["Z2"]), "link")) == {"L2", "L3"}


def test_a_large_network_needs_few_traces_and_names_its_groups():
    start, end = lattice(30)
    points = pd.DataFrame({"name": np.arange(900).astype(str), "group": [f"G{k // 36}" for k in range(900)]})
    figure = network_figure(points, pd.DataFrame({"name": "link", "start": start.astype(str), "end": end.astype(str)}))
    assert len(figure.data) < 15 and len(figure.layout.annotations) == 25
    assert len(clickable(figure, "point")) == 900


@pytest.mark.parametrize("names", [[], ["<b>lone</b>"]])
def test_a_network_without_links_is_drawn_with_its_names_as_text(names):
    figure = network_figure(pd.DataFrame({"name": names}, dtype="str"), pd.DataFrame(columns=["name", "start", "end"]))
    assert list(clickable(figure, "point")) == names
    assert "u003cb" not in script_json(plain_figure(figure))
