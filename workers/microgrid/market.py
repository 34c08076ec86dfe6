"""Plans as bids for the balancing market, and the market's activations as calls.

A bid's id is the pool's name and the site's own quarter-hour, so an activation finds its way back to that quarter-hour
whatever period it was cleared in.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from workers.errors import StudyError
from workers.microgrid.options import STEP, STEP_MINUTES, option_error
from workers.microgrid.site import Site
from workers.microgrid.terms import Terms
from workers.phrases import quoted
from workers.tables.inputs import BIDS, CALLS

NAME_CHARACTERS = 40  # a bid document allows 60 for the whole id
STAMP = "%Y-%m-%dT%H:%MZ"
BID_ID = r"^(?P<pool>.*) (?P<time>\d{4}-\d\d-\d\dT\d\d:\d\dZ)$"
LEAST_MW = 1e-6


@dataclass(frozen=True)
class Offer:
    """What one plan has to sell."""

    direction: str
    price: float  # €/MWh, signed as a bid's
    reserve_kw: pd.Series  # by quarter-hour, in UTC

    @classmethod
    def of(cls, site: Site, terms: Terms, reserve: pd.DataFrame) -> "Offer":
        reserve_kw = pd.Series(reserve["reserve_kw"].to_numpy()[site.day], site.times.tz_convert("UTC"))
        # A down bid pays its price, so a site that wants to be paid bids below zero.
        return cls(terms.direction, round(terms.sign * 1000 * terms.activation_eur_per_kwh, 6) + 0.0, reserve_kw)


def pool_name(name: str) -> str:
    return " ".join(name.split())[:NAME_CHARACTERS].strip() or "Site"


def bids_of(
    offers: Sequence[Offer],
    name: str,
    zone: str = "",
    node: str = "",
    copies: int = 1,
    price: float | None = None,
    first_period: str = "",
) -> pd.DataFrame:
    """A bid for each quarter-hour with any reserve: the sites' sum, at a price that none of them falls short on."""
    if len({offer.direction for offer in offers}) > 1:
        raise StudyError("Plans for up and for down reserve cannot share a bid. Bid each direction by itself.")
    direction = offers[0].direction
    reserve_kw = pd.concat([offer.reserve_kw for offer in offers], axis=1, ignore_index=True, sort=True).fillna(0)
    prices = (reserve_kw > 0).where(reserve_kw > 0).astype(float) * [offer.price for offer in offers]
    asked = prices.max(axis=1) if direction == "up" else prices.min(axis=1)
    times, name = reserve_kw.index, pool_name(name)
    bids = pd.DataFrame(
        {
            "bid": name + " " + times.strftime(STAMP),
            "zone": zone,
            "node": node,
            "direction": direction,
            "price": asked if price is None else price,
            "quantity_mw": (copies * reserve_kw.sum(axis=1) / 1000).round(6),
            "period": _periods(times, first_period),
            "provider": name,
        }
    )
    if not (bids["quantity_mw"] >= LEAST_MW).any():
        raise StudyError("The plan sells no reserve, so there is nothing to bid. Try a higher reserve price.")
    return BIDS.frame(bids[bids["quantity_mw"] >= LEAST_MW])


def _periods(times: pd.DatetimeIndex, first: str) -> pd.Index:
    if re.fullmatch(r"[0-9]{1,9}", first):
        return ((times - times[0]) // STEP + int(first)).astype(str)
    if first:
        start = pd.to_datetime(first, utc=True, format="ISO8601", errors="coerce")
        if pd.isna(start) or start != start.floor(STEP) or not 1900 < start.year < 2200:
            message = f"{quoted(first)} is neither a period's number nor a quarter-hour's start, as 2026-05-04T22:00Z."
            raise option_error("first_period", message)
        times = times + (start - times[0])
    return times.strftime("%Y-%m-%dT%H:%M:%SZ")


def pools_in(offer: Offer, bids: pd.DataFrame) -> list[str]:
    """The names under which a book holds bids for the offer's quarter-hours."""
    return sorted(_matching(offer, bids)["pool"].unique())


def calls_of(offer: Offer, activations: pd.DataFrame, name: str) -> pd.DataFrame:
    """The site is called for the share of its reserve at which its pool's bid was accepted."""
    rows = _matching(offer, activations[activations["accepted_mw"] > 0])
    rows = rows[rows["pool"] == name]
    share = (rows["accepted_mw"] / rows["quantity_mw"]).groupby(rows["time"]).max().clip(upper=1)
    power_kw = (share.reindex(offer.reserve_kw.index, fill_value=0) * offer.reserve_kw).round(6)
    starts = np.flatnonzero(np.diff(power_kw, prepend=-1))
    steps = np.diff(starts, append=len(power_kw))
    calls = pd.DataFrame(
        {"time": power_kw.index[starts], "power_kw": power_kw.to_numpy()[starts], "minutes": STEP_MINUTES * steps}
    )
    return CALLS.frame(calls[calls["power_kw"] > 0])


def _matching(offer: Offer, rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows[(rows["direction"] == offer.direction) & rows["bid"].str.endswith("Z")]
    parts = rows["bid"].str.extract(BID_ID)
    rows = rows.assign(pool=parts["pool"], time=pd.to_datetime(parts["time"], utc=True, format=STAMP, errors="coerce"))
    return rows[rows["time"].isin(offer.reserve_kw.index)]
