"""What the clearing pages share: the pickers, the time axis and tables of bids."""

from typing import Any

import pandas as pd

from apps.kit.blocks import Listing, Stat, Tone
from apps.kit.charts import DOWN, MUTED, PARADOXICAL, UP
from apps.kit.over_time import series
from apps.kit.pages import RunPage
from apps.kit.wording import period_choices
from workers.clearing import ACTIVATIONS, STATUSES
from workers.errors import StudyError
from workers.tables import in_period, signs

PRICE = "€/MWh"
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
    labels = period_choices(cleared_periods(run)["period"])
    return run.pick("period", "Period", labels, dearest_period(run))


def pick_zone(run: RunPage) -> str:
    """The chosen zone, or else the one that activates most in the dearest period."""
    activated_mw = run.rows("balances", period=dearest_period(run)).set_index("zone")[["up_mw", "down_mw"]].sum(axis=1)
    return run.pick("zone", "Zone", activated_mw.index, str(activated_mw.idxmax()))


def dearest_period(run: RunPage) -> str:
    periods = cleared_periods(run)
    return periods["period"][periods["net_cost_eur"].idxmax()]


def energy(label: str, mwh: float, hint: str = "", tone: Tone = "plain") -> Stat:
    return Stat(label, mwh, "MWh", hint, tone, decimals=1 if 1 <= mwh < 1000 else None)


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
