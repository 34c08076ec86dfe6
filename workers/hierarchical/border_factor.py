"""The limited design's one choice: how much of the area's borders to open."""

import math
from typing import NamedTuple

from workers.hierarchical.chain import Curves
from workers.hierarchical.designs import Design
from workers.hierarchical.offers import Offers
from workers.hierarchical.setting import Setting

SERIES = 1  # of the samples
DIGITS = 3
MOST_DECIMALS = 5


class BorderFit(NamedTuple):
    """Named as in the table `designs`."""

    border_factor: float
    fitting_samples: int
    fitted_risk_pct: float


def fit_border_factor(setting: Setting, design: Design, offers: Offers, count: int) -> BorderFit:
    """The largest factor at which at most `risk` of `count` samples overload the area, unless they do at zero too.

    The risk need not rise with the factor, so each decimal is tried from the top down.
    """
    trials = _Trials(setting, design, offers, count)
    allowed = math.floor(setting.options["risk"] * len(trials.order) + 1e-9)
    factor, overloaded = 0.0, 0
    for decimals in range(MOST_DECIMALS + 1):
        for digit in range(9 if decimals else 1, 0, -1):
            tried = round(factor + digit / 10**decimals, decimals)
            if (found := trials.overloaded(tried, allowed)) <= allowed:
                factor, overloaded = tried, found
                break
        if factor == 1 or factor >= 10.0 ** (DIGITS - 1 - decimals):
            break
    return BorderFit(factor, len(trials.order), 100 * overloaded / len(trials.order))


class _Trials:
    def __init__(self, setting: Setting, design: Design, offers: Offers, count: int) -> None:
        self.chain = Curves(setting, design, offers)
        self.closed = self.chain.scaled_platform(0.0)
        self.imbalance_mw = setting.samples.others_mw(count, SERIES)
        self.order = list(range(len(self.imbalance_mw)))  # the last to overload first, so that a failure shows early
        self.unavoidable: dict[int, bool] = {}

    def overloaded(self, factor: float, allowed: int) -> int:
        """How many samples count against the factor. It stops at one more than is allowed."""
        platform = self.chain.scaled_platform(factor)
        found: list[int] = []
        passed: list[int] = []
        for sample in self.order:
            imbalance_mw = self.imbalance_mw[sample]
            counts = not self.unavoidable.get(sample) and self.chain.overloads(imbalance_mw, platform)
            if counts and sample not in self.unavoidable:
                self.unavoidable[sample] = self.chain.overloads(imbalance_mw, self.closed)
            (found if counts and not self.unavoidable[sample] else passed).append(sample)
            if len(found) > allowed:
                break
        self.order = [*found, *self.order[len(found) + len(passed) :], *passed]
        return len(found)
