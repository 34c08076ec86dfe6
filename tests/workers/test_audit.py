import numpy as np

from workers.audit import Check, Miss, Rule, checks

BALANCE, LIMIT = Rule("It balances", "MW", 0.1), Rule("It keeps its limits", "MW", 0.1)


def cell(name):
    return lambda row, column: f"{name} {row}/{column}"


def test_a_rule_names_its_worst_breach_over_all_that_was_looked_at():
    misses = [
        Miss(BALANCE, [[0, 2]], cell("a")),
        Miss(BALANCE, [[0], [1250]], cell("b")),
        Miss(BALANCE, [[3]], cell("c")),
    ]
    assert checks(misses) == [Check("It balances", False, "Off by 1,250 MW: b 1/0.")]


def test_a_miss_within_the_tolerance_passes_without_a_remark_and_so_does_nothing_at_all():
    found = checks([Miss(BALANCE, [[0.1, -7]], cell("a")), Miss(LIMIT, np.zeros((0, 3)), cell("a"))])
    assert found == [Check("It balances", True), Check("It keeps its limits", True)]


def test_a_missing_number_fails():
    [check] = checks([Miss(BALANCE, [[5, np.nan]], cell("a"))])
    assert check == Check("It balances", False, "A number is missing: a 0/1.")
