"""What every study's audit shares: rules, by how much a result misses them, and the checks that follow."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from workers.tables.schema import Field, Table

AUDIT = Table(
    "audit",
    "Checks made from the inputs and the result tables alone.",
    (
        Field("check", "text", "What must hold."),
        Field("passed", "flag", "Whether it does."),
        Field("detail", "text", "If it does not, where it is furthest from holding, and by how much."),
    ),
)


@dataclass(frozen=True)
class Check:
    check: str
    passed: bool
    detail: str = ""


class Rule(NamedTuple):
    claim: str
    unit: str
    tolerance: float  # the miss that rounding can explain


class Miss(NamedTuple):
    rule: Rule
    amounts: ArrayLike  # how far beyond the rule each item lies; NaN counts as a breach
    place: Callable[..., str]  # an item in words, given its indices in `amounts`


def checks(misses: Iterable[Miss]) -> list[Check]:
    """One for each rule that was looked at, naming its worst breach."""
    worst: dict[Rule, tuple[float, str]] = {}
    for rule, given, place in misses:
        amounts = np.asarray(given, dtype=float)
        amounts = np.where(np.isnan(amounts), np.inf, amounts)
        if (most := amounts.max(initial=-np.inf)) > worst.setdefault(rule, (rule.tolerance, ""))[0]:
            fault = f"Off by {most:,.6g} {rule.unit}" if np.isfinite(most) else "A number is missing"
            worst[rule] = most, f"{fault}: {place(*np.unravel_index(amounts.argmax(), amounts.shape))}."
    return [Check(rule.claim, not detail, detail) for rule, (_, detail) in worst.items()]
