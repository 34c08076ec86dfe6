"""Bid filtering: withhold the bids that would overload the area."""

import numpy as np

from workers.curves.filtering import BidFilter
from workers.hierarchical.setting import Setting


def filter_bids(setting: Setting) -> dict[int, str]:
    """The positions of the bids to withhold, each with the limit that it, or a bid it depends on, would break."""
    bids = BidFilter(setting.book, setting.book.hub(setting.options["hub"]))
    withheld = bids.withheld(np.flatnonzero(setting.own), setting.market_bids.requirements, len(setting.bids))
    return dict(zip(withheld, bids.limits.only(np.array(list(withheld.values()), dtype=int)).labels, strict=True))
