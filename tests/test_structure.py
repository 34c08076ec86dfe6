import ast
import re
from importlib import import_module

import numpy as np
import pytest

from tests.support import ROOT
from tests.workers.hierarchical.cases import chain

PACKAGES = [
    file.parent
    for top in ("apps", "balancing_web", "workers")
    for file in sorted((ROOT / top).rglob("__init__.py"))
    if not {"migrations", "management"} & set(file.parts)
]


@pytest.mark.parametrize("package", PACKAGES, ids=lambda package: package.relative_to(ROOT).as_posix())
def test_a_packages_reading_order_names_each_of_its_modules(package):
    modules = {file.stem for file in package.glob("*.py")} | {
        file.parent.name for file in package.glob("*/__init__.py")
    }
    named = set(re.findall(r"`(\w+)`", ast.get_docstring(ast.parse((package / "__init__.py").read_text()))))
    assert modules - named - {"__init__", "migrations"} == set()


def test_every_public_name_of_the_release_still_imports():
    """Each line of the file is a module of that release, then the names that it defined."""
    lines = [line.split() for line in (ROOT / "tests/stored/names-1.txt").read_text().splitlines()]
    modules = {module: import_module(module) for module, *_ in lines}
    assert [
        f"{module}:{name}" for module, *names in lines for name in names if not hasattr(modules[module], name)
    ] == []


def test_a_moved_module_is_one_module_under_both_names():
    assert import_module("apps.dashboards.kit.blocks") is import_module("apps.kit.blocks")
    assert import_module("balancing_web.pages") is import_module("apps.kit.form_pages")
    with pytest.raises(AttributeError, match="no attribute 'Outcomes'"):
        _ = import_module("workers.clearing.loop").Outcomes


def test_the_released_ways_to_a_grids_flows_bids_and_limits_still_work():
    from workers.curves.book import Book
    from workers.curves.response import Response, through_hub
    from workers.grid import Area, Grid
    from workers.grid.area import Limits, some_limits
    from workers.grid.model import Offers, dc_range_mw
    from workers.hierarchical.levers import Levers
    from workers.hierarchical.pricing import Pricing
    from workers.study import completed

    given = completed(chain())
    given["nodes"]["injection_mw"] = [40.0, 0, -40]
    grid = Grid(given)
    assert grid.overload_mw(grid.base_flow_mw) == pytest.approx([10, 0])
    assert np.array(dc_range_mw(grid)) == pytest.approx(np.array([[-70, -140], [0, 60]]))
    assert some_limits(grid, ["tie", "inner"]) == "branches tie and inner"
    full = Limits.on(grid)
    halved = Limits(full.names, full.weights, full.lower_mw / 2, full.upper_mw / 2)
    assert halved.overload_mw(grid.base_flow_mw) == pytest.approx([25, 0])
    assert list(Offers(grid, given["bids"]).cost_eur_per_mwh) == [10, 40, 70]
    book = Book(grid, "Home")
    assert dict(zip(book.bids["bid"], book.price, strict=True)) == {"cheap": 10, "dear": 40}
    assert list(book.without_tie_ratings(2)) == [0]
    levers = Levers(Area(grid, "Home"), given["bids"][:2])
    assert list(levers.node) == [0, 1] and levers.limits.names == ["inner", "tie"]
    assert Pricing(levers=levers).levers is levers
    now = through_hub(book, book.hub())
    rest = {name: value for name, value in vars(now).items() if name != "limits"}
    for before in (
        Response(now.names, now.lower_mw, now.upper_mw, *rest.values()),
        Response(names=now.names, lower_mw=now.lower_mw, upper_mw=now.upper_mw, **rest),
    ):
        assert list(before.only(np.array([False, True])).upper_mw) == [100]
