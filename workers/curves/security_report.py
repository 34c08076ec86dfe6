"""One period's rows of the tables on security: the unsafe bids, the schedule's violations and the skipped outages."""

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components

from workers.curves.filtering import BidFilter
from workers.curves.setting import Setting
from workers.grid import WatchedLimits
from workers.grid.network import ROUNDING_MW
from workers.tables.bid_links import NONE, links_of, required_pairs
from workers.tables.schema import Tables


def security_tables(setting: Setting) -> Tables:
    skipped = setting.curve_security.outages(setting.grid).skipped if setting.security.area else {}
    found = {
        "bid_safety": _bid_safety(setting),
        "violations": _violations(setting),
        "skipped_contingencies": pd.DataFrame({"contingency": list(skipped), "reason": list(skipped.values())}),
    }
    return {name: frame for name, frame in found.items() if len(frame)}


def _bid_safety(setting: Setting) -> pd.DataFrame:
    bids = setting.book.nodal_bids
    if not (bids.node >= 0).any():
        return pd.DataFrame()
    judge = BidFilter(setting.book, setting.hub)
    safe_mw, row = judge.safe_alone()
    place = np.arange(len(bids))
    withheld = judge.withheld(place, required_pairs(**links_of(bids.rows)), len(bids))
    for bid, harmed in withheld.items():
        row[bid] = harmed if row[bid] == NONE else row[bid]
    part = connected_components(setting.grid.graph(slice(None)), directed=False)[1]
    is_stranded = part[bids.node] != part[setting.hub]  # no branch of any kind leads to the hub
    return bids.rows[["bid", "zone", "node", "direction", "price", "quantity_mw"]].assign(
        safe_mw=np.where(is_stranded, 0, safe_mw),
        withheld=np.isin(place, list(withheld)) | is_stranded,
        limit=[judge.limits.names[k] if k != NONE else "" for k in row],
        contingency=[judge.limits.outage[k] if k != NONE else "" for k in row],
    )[bids.node >= 0]


def _violations(setting: Setting) -> pd.DataFrame:
    """A branch that is overloaded on the intact grid is so after almost any outage, so only its worst is listed."""
    flow_mw = setting.book.snapshot.base_flow_mw

    def broken(limits: WatchedLimits) -> WatchedLimits:
        overload_mw = limits.overload_mw(flow_mw)
        rows = np.flatnonzero(overload_mw >= ROUNDING_MW)
        return limits.only(rows[np.argsort(-overload_mw[rows].round(6), kind="stable")])

    limits = broken(setting.book.snapshot.intact_limits.around(setting.area.branches))
    if setting.security.area:
        later = broken(setting.curve_security.outages(setting.grid).limits)
        again = np.isin(later.branch, limits.branch) & pd.Index(later.branch).duplicated()
        limits = limits.joined(later.only(~again))
    loading_mw = limits.loading_mw(flow_mw)
    return pd.DataFrame(
        {
            "limit": limits.names,
            "contingency": limits.outage,
            "flow_mw": loading_mw,
            "limit_mw": loading_mw.clip(limits.lower_mw, limits.upper_mw),
            "overload_mw": limits.excess_mw(loading_mw),
        }
    )
