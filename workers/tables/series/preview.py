"""A profile or its prices in a few figures and a week's values, which a user can hold against a bill."""

from dataclasses import dataclass, field
from datetime import UTC, tzinfo

import numpy as np
import pandas as pd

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
            return f"{self.table} has {covered}, at a mean of {self.mean_price:,.2f} €/MWh."
        energy = f"{self.drawn_kwh:,.1f} kWh drawn and {self.fed_kwh:,.1f} kWh fed in"
        return f"{self.table} has {covered}: {energy}, with a peak of {self.peak_kw:,.2f} kW at {self.peak_start}."


def previews(tables: Tables, zone: tzinfo | None) -> list[Preview]:
    found = (_preview(name, tables[name], zone or UTC) for name in ("profile", "day_ahead") if name in tables)
    return list(filter(None, found))


def _preview(table: str, frame: pd.DataFrame, zone: tzinfo) -> Preview | None:
    rows = frame.dropna(subset=["time", "load_kw" if table == "profile" else "price"]).drop_duplicates("time")
    if len(rows) < 2:
        return None
    rows = rows.set_index("time").sort_index().tz_convert(zone)
    minutes = minutes_by_spacing(pd.DatetimeIndex(rows.index).tz_convert(None).to_numpy()).clip(max=HOUR_MINUTES)
    ends = rows.index + pd.to_timedelta(minutes, "min")
    hours, priced = minutes / HOUR_MINUTES, rows["price"].notna().to_numpy()
    figures = {"mean_price": float(np.average(rows["price"][priced], weights=hours[priced]))} if priced.any() else {}
    drawn = ["price"] * bool(priced.any())
    extra: dict = {}
    if table == "profile":
        net_kw = rows["load_kw"] - rows["pv_kw"]
        net_kwh = net_kw * hours
        figures |= {"net_kwh": net_kwh.sum(), "peak_kw": net_kw.max()}
        figures |= {"drawn_kwh": net_kwh.clip(lower=0).sum(), "fed_kwh": -net_kwh.clip(upper=0).sum()}
        extra = {"peak_start": _text(net_kw.idxmax()), "filled": int(rows["filled"].sum())}
        drawn += ["load_kw", *["pv_kw"] * bool(rows["pv_kw"].any()), *["filled"] * bool(rows["filled"].any())]
    in_week = rows.index < rows.index[0] + WEEK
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
        **{name: round(float(figure), 6) + 0.0 for name, figure in figures.items()},
        **extra,
    )


def _text(time: object) -> str:
    return pd.Timestamp(time).isoformat(timespec="minutes")  # type: ignore[arg-type]
