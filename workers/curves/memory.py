"""What offer curves hold in memory. The design comparison shares the sizes of the area and the uses of its limits."""

from dataclasses import replace

import numpy as np

from workers.curves.response import WEIGHT_BYTES
from workers.curves.results import CURVES
from workers.curves.rsf import PUBLISHED_BREAKPOINTS
from workers.curves.setting import StudiedDay
from workers.grid import Area
from workers.memory import LITERAL, Factor, MemoryUse, mean_length, row_bytes
from workers.study import Inputs

LIMIT_BYTES = 300  # for each branch and contingency, though some pairs have no limit
SENSITIVITY_BYTES = 50  # of one branch to one bid, with the copies that find the limits within reach
# In one period, for each bid: its steps, and the points that explain them.
EXPLAINED_BID_BYTES = 3_000
BID_BYTES = 500  # in the merit order, which has no explanation


class AreaSize:
    """The counts that the memory of a study of one area follows. Those of bids are for a mean period."""

    def __init__(self, inputs: Inputs) -> None:
        studied = StudiedDay.of(inputs)
        self.inputs = inputs
        self.grid = studied.day.grid
        self.area = Area(self.grid, studied.area)
        advice = "study {} of the periods at a time (bid_period can name one)"
        self.periods = Factor(len(studied.periods), "period", advice=advice, option="bid_period")
        self.period_characters = mean_length(studied.periods)
        self.branches = Factor(len(self.area.branches), "branch", "branches")
        bids = inputs.tables["bids"]
        own = bids.loc[bids["zone"].isin(self.area.zones), ["period", "node"]]
        timed = own["period"].isin(studied.periods) & (own["period"] != "")
        self.bids = Factor(round((own["period"] == "").sum() + timed.sum() / len(studied.periods)), "bid")
        self.bid_nodes = Factor(min(own["node"].nunique(), self.bids.count), "node")

    def sensitivities(self) -> MemoryUse:
        """What the LP of a curve takes on the intact grid."""
        return MemoryUse("the area's sensitivities", SENSITIVITY_BYTES, (self.branches, self.bids))

    def limits_after_outages(self, has_lp: bool) -> list[MemoryUse]:
        """The literal algorithm writes each into its LP, with a weight for every node that has bids."""
        options, listed = self.inputs.options, self.inputs.tables["contingencies"]
        if options["security"] != "n-1":
            return []
        own = self.grid.branches.iloc[self.area.branches]
        is_rated = np.isfinite(self.grid.rating_mw[self.area.branches]) | own["emergency_rating_mw"].notna()
        watched = replace(self.branches, count=int(is_rated.sum()))
        count = listed["contingency"].nunique() or int(self.grid.is_ac[self.area.branches].sum())
        advice = "list at most {} in the table contingencies"
        outages = Factor(count, "contingency", "contingencies", advice, table="contingencies")
        found = [MemoryUse("the limits after an outage", LIMIT_BYTES, (watched, outages))]
        if has_lp and options["algorithm"] == "literal":
            found.append(MemoryUse("the literal LP", WEIGHT_BYTES, (LITERAL, watched, outages, self.bid_nodes)))
        return found


def uses(inputs: Inputs) -> list[MemoryUse]:
    options = inputs.options
    size = AreaSize(inputs)
    has_lp = options["method"] != "merit_order"
    found = [
        MemoryUse("the offers", EXPLAINED_BID_BYTES if has_lp else BID_BYTES, (size.periods, size.bids)),
        *size.limits_after_outages(has_lp),
        *[size.sensitivities()] * has_lp,
    ]
    count = options["breakpoints"] or (PUBLISHED_BREAKPOINTS if options["algorithm"] == "literal" else 0)
    if count and options["method"] == "rsf":
        breakpoints = Factor.of_option("breakpoints", count, "breakpoint", least=2)
        zones = Factor(len(size.area.zones), "zone")
        characters = mean_length(size.area.zones) + size.period_characters
        found.append(MemoryUse("the curves", row_bytes(CURVES, characters), (breakpoints, zones, size.periods)))
    return found
