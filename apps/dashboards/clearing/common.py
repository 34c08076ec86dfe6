"""What the clearing pages share: the pickers, the time axis and tables of bids."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from apps.kit.blocks import Listing, Stat, Tone
from apps.kit.charts import DOWN, MUTED, PARADOXICAL, UP, figure
from apps.kit.pages import RunPage
from apps.kit.wording import period_label
from workers.clearing import ACTIVATIONS, STATUSES
from workers.errors import StudyError
from workers.tables import in_period, signs

PRICE = "€/MWh"
FEW_PERIODS = 4
SIDES = {"up": ("Up", UP), "down": ("Down", DOWN)}
STATUS_COLOURS = {"paradoxically_rejected": PARADOXICAL, "removed_as_paradoxical": PARADOXICAL, "rejected": MUTED}
STATUS_TONES: dict[Any, Tone] = {
    **dict.fromkeys(STATUSES.values(), "plain"),
    STATUSES["accepted"]: "good",
    STATUSES["partly_accepted"]: "good",
    STATUSES["paradoxically_rejected"]: "warning",
    STATUSES["removed_as_paradoxical"]: "bad",
}


def cleared_periods(run: RunPage) -> pd.DataFrame:
    """The rows of the periods that have a result."""
    periods = run.rows("periods", failed=False)
    if periods.empty:
        raise StudyError("No period could be cleared, so there is nothing to show here. The overview gives the causes.")
    return periods


def with_gaps(run: RunPage, rows: pd.DataFrame) -> pd.DataFrame:
    """The rows and an empty one for each failed period, so that no line or bar is drawn across it."""
    periods = run.result("periods")
    drawn = periods["failed"] | periods["period"].isin(rows["period"])
    return periods.loc[drawn, ["period"]].merge(rows, how="left")


def pick_period(run: RunPage) -> str:
    """The chosen period, or else the dearest."""
    labels = {period: period_label(period) for period in cleared_periods(run)["period"]}
    return run.pick("period", "Period", labels, dearest_period(run))


def pick_zone(run: RunPage) -> str:
    """The chosen zone, or else the one that activates most in the dearest period."""
    activated_mw = run.rows("balances", period=dearest_period(run)).set_index("zone")[["up_mw", "down_mw"]].sum(axis=1)
    return run.pick("zone", "Zone", activated_mw.index, str(activated_mw.idxmax()))


def dearest_period(run: RunPage) -> str:
    periods = cleared_periods(run)
    return periods["period"][periods["net_cost_eur"].idxmax()]


def when(period: str) -> str:
    """ "in period 7", or "at 10:00 UTC on 2024-09-01"."""
    return f"at {period[11:16]} UTC on {period[:10]}" if "T" in period else f"in period {period}"


def energy(label: str, mwh: float, hint: str = "", tone: Tone = "plain") -> Stat:
    return Stat(label, mwh, "MWh", hint, tone, decimals=1 if 1 <= mwh < 1000 else None)


def times(periods: Iterable[str]) -> list[str | int]:
    return [period[:16].replace("T", " ") if "T" in period else int(period) for period in periods]


def over_time(periods: pd.Series, y_title: str, *traces: Any, **layout: Any) -> Any:
    """A figure whose x values are `times(periods)`."""
    if "T" in periods.iloc[0]:
        axis: dict[str, Any] = {"type": "date", "hoverformat": "%Y-%m-%d %H:%M", "showgrid": False}
        if periods.nunique() <= FEW_PERIODS:  # or the ticks would fall between the quarter-hours
            axis |= {"tickvals": times(periods.unique()), "tickformat": "%H:%M\n%-d %b %Y"}
        return figure("Time (UTC)", y_title, *traces, xaxis=axis, **layout)
    axis = {"tickformat": "d", "showgrid": False, **({"dtick": 1} if periods.nunique() <= 12 else {})}
    if periods.nunique() == 1:
        axis |= {"tickvals": times(periods.unique()), "zeroline": False}
    return figure("Period", y_title, *traces, xaxis=axis, **layout)


def series(rows: pd.DataFrame, values: Any, name: str, unit: str, kind: str = "bar", **style: Any) -> dict[str, Any]:
    """A trace over the rows' periods. A click on it yields the period."""
    return {
        "type": kind,
        "x": times(rows["period"]),
        "y": np.asarray(values, dtype=float).round(3),
        "name": name,
        "customdata": [[period] for period in rows["period"]],
        "hovertemplate": f"%{{y:,.2~f}} {unit}",
        **style,
    }


def steps(rows: pd.DataFrame, values: Any, name: str, unit: str, colour: str, **line: Any) -> dict[str, Any]:
    mode = "lines" if len(rows) > 24 else "lines+markers"
    return series(rows, values, name, unit, "scatter", mode=mode, line={"color": colour, "shape": "hvh", **line})


def period_bids(run: RunPage, period: str, **wanted: str) -> pd.DataFrame:
    """A period's bids as submitted, each with its result: down bids and then up bids, each in merit order."""
    bids = in_period(run.input("bids"), period)
    for column, value in wanted.items():
        bids = bids[bids[column] == value]
    results = run.rows("activations", period=period)
    found = bids.merge(results[["bid", *(name for name in results if name not in bids)]], on="bid", how="left")
    nothing = dict.fromkeys(("accepted_mw", "revenue_eur", "profit_eur", "missed_profit_eur"), 0.0)
    found = found.fillna(nothing | {"status": "rejected", "offered_mw": found["quantity_mw"]})
    found = found.assign(period=period, bid_price=found["price"], merit=signs(found) * found["price"])
    return found.sort_values(["direction", "merit", "bid"])


def bid_listing(run: RunPage, title: str, bids: pd.DataFrame, columns: str, **more: Any) -> Listing:
    """Bids with a link to each one's page. A table of one period shows no period, and takes it from the rows."""
    shown = bids.assign(status=bids["status"].map(STATUSES))[columns.split()]
    period = bids["period"].iloc[0] if len(bids) else ""
    links = {"bid": lambda row: run.link("bid", period=row.get("period", period), bid=row["bid"])}
    return Listing(title, shown, ACTIVATIONS, links=links, badges={"status": STATUS_TONES}, **more)
