"""A profile or its prices in a few figures and a week's values, which a user can hold against a bill."""

from dataclasses import dataclass, field
from datetime import UTC, tzinfo
from typing import Any

import numpy as np
import pandas as pd

from workers.tables.problems import Problem
from workers.tables.schema import Tables
from workers.tables.steps import HOUR_MINUTES, minutes_by_spacing

WEEK = pd.Timedelta(days=7)


@dataclass(frozen=True)
class Preview:
    """Times are ISO 8601 on the clock of `timezone`. A figure that a table does not have is None."""

    table: str
    timezone: str
    start: str
    end: str
    intervals: int
    minutes: int  # the usual step
    net_kwh: float | None = None  # load less solar output
    drawn_kwh: float | None = None
    fed_kwh: float | None = None
    peak_kw: float | None = None
    peak_start: str | None = None
    filled: int = 0
    mean_price: float | None = None
    times: list[str] = field(default_factory=list)  # of the first week; a gap begins at a time whose values are None
    values: dict[str, list[float | None]] = field(default_factory=dict)

    def __str__(self) -> str:
        covered = f"{self.intervals:,} intervals of {self.minutes} minutes from {self.start} to {self.end}"
        if self.net_kwh is None:
            return f"The prices cover {covered}, at a mean of {self.mean_price:,.2f} €/MWh."
        energy = f"{self.drawn_kwh:,.1f} kWh drawn and {self.fed_kwh:,.1f} kWh fed in"
        return f"The profile covers {covered}: {energy}, with a peak of {self.peak_kw:,.2f} kW at {self.peak_start}."


def previews(tables: Tables, zone: tzinfo | None) -> list[Preview]:
    """The prices' week is the profile's first, if they cover that."""
    profile = _preview("profile", tables["profile"], zone or UTC) if "profile" in tables else None
    prices = _preview("day_ahead", tables["day_ahead"], zone or UTC, profile) if "day_ahead" in tables else None
    return list(filter(None, [profile, prices]))


def lacking_prices(found: list[Preview]) -> list[Problem]:
    """A note if the prices begin after the profile does, or end before it."""
    if len(found) < 2:
        return []
    (start, end), (priced_from, priced_to) = ([pd.Timestamp(each.start), pd.Timestamp(each.end)] for each in found)
    message = f"The prices run from {found[1].start} to {found[1].end}, so not every day of the profile can be studied."
    return [Problem(message)] * (priced_from > start or priced_to < end)


def _preview(table: str, frame: pd.DataFrame, zone: tzinfo, beside: Preview | None = None) -> Preview | None:
    rows = frame.dropna(subset=["time", "load_kw" if table == "profile" else "price"]).drop_duplicates("time")
    if len(rows) < 2:
        return None
    rows = rows.set_index("time").sort_index().tz_convert(zone)
    minutes = minutes_by_spacing(pd.DatetimeIndex(rows.index).tz_convert(None).to_numpy()).clip(max=HOUR_MINUTES)
    ends = rows.index + pd.to_timedelta(minutes, "min")
    hours, priced = minutes / HOUR_MINUTES, rows["price"].notna().to_numpy()
    figures: dict[str, Any] = {}
    drawn = []
    if priced.any():
        figures["mean_price"] = _rounded(np.average(rows["price"][priced], weights=hours[priced]))
        drawn.append("price")
    if table == "profile":
        net_kw = rows["load_kw"] - rows["pv_kw"]
        net_kwh = net_kw * hours
        figures["net_kwh"] = _rounded(net_kwh.sum())
        figures["drawn_kwh"] = _rounded(net_kwh.clip(lower=0).sum())
        figures["fed_kwh"] = _rounded(-net_kwh.clip(upper=0).sum())
        figures["peak_kw"] = _rounded(net_kw.max())
        figures["peak_start"] = _text(net_kw.idxmax())
        figures["filled"] = int(rows["filled"].sum())
        drawn += ["load_kw", *(name for name in ("pv_kw", "filled") if rows[name].any())]
    first = pd.Timestamp(beside.start) if beside and pd.Timestamp(beside.start) in rows.index else rows.index[0]
    in_week = (rows.index >= first) & (rows.index < first + WEEK)
    week = rows.loc[in_week, drawn].astype(float).round(4)
    week = week.reindex(week.index.union(ends[in_week]))
    return Preview(
        table,
        str(zone),
        _text(rows.index[0]),
        _text(ends[-1]),
        len(rows),
        int(np.bincount(minutes).argmax()),
        times=[_text(time) for time in week.index],
        values={name: [None if np.isnan(value) else value for value in week[name].tolist()] for name in drawn},
        **figures,
    )


def _rounded(figure: Any) -> float:
    return round(float(figure), 6) + 0.0


def _text(time: Any) -> str:
    return pd.Timestamp(time).isoformat(timespec="minutes")
