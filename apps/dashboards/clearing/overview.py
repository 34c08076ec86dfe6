"""The first page: what the day cost, its prices, and what was activated."""

import numpy as np
import pandas as pd

from apps.dashboards.clearing.common import PRICE, cleared_periods, energy, steps, with_gaps
from apps.dashboards.clearing.rules import rule_notes
from apps.kit.blocks import Answer, Block, Chart, Link, Links, Listing, Note, Stat, Stats, total_row
from apps.kit.charts import CONGESTED, DOWN, SCALE, UP, figure, names_across, series_colour
from apps.kit.over_time import over_time, series, times
from apps.kit.pages import RunPage
from apps.kit.wording import HALF_CENT, number
from workers.clearing import HOURS, PERIODS, Method
from workers.phrases import counted

LINES_UP_TO = 6  # zones


def headline(run: RunPage) -> list[Stat]:
    summary, short = run.summary, run.summary["shortfall_mwh"] > 0
    penalty_eur = _penalty_eur(run)
    apart = [
        Stat("Cost of bids", summary["net_cost_eur"] - penalty_eur, "€", "At their own prices"),
        Stat("Shortfall penalty", penalty_eur, "€", "Counted, but paid to nobody", "bad"),
    ]
    return [
        Stat("Net cost", summary["net_cost_eur"], "€", "Bids and penalty" if short else "At the bids' own prices"),
        *apart * short,
        energy("Activated up", summary["up_mwh"]),
        energy("Activated down", summary["down_mwh"]),
        energy("Tolerance used", summary["tolerance_mwh"], "Taken beyond the needs"),
        Stat("Bids removed", summary["removed_bids"], hint="For losing money"),
        energy("Unserved need", summary["shortfall_mwh"], "Firm need only", "bad" if short else "plain"),
    ]


def _penalty_eur(run: RunPage) -> float:
    """Runs of earlier releases do not state it."""
    return run.summary.get("shortfall_penalty_eur", run.summary["shortfall_mwh"] * run.options["price_cap"])


def overview_view(run: RunPage) -> list[Block]:
    if run.result("periods")["failed"].all():
        return [Answer("No period could be cleared."), *_failures(run)]
    many = run.summary["zones"] > 1
    blocks: list[Block] = [Answer(_answer(run)), Stats(headline(run))]
    if not run.result("served")["quantity_mw"].any():
        blocks.append(Note("No TSO asks for any energy. Open the scenario, add a need and run it again.", "warning"))
    blocks += [*rule_notes(run), *_failures(run), _prices(run)]
    if run.result("balances")[["need_mw", "up_mw", "down_mw"]].any(axis=None):
        blocks.append(_volumes(run))
    return [*blocks, *([_zones(run)] if many else []), _periods(run, "network" if many else "merit-order"), _next(run)]


def zone_totals(run: RunPage) -> pd.DataFrame:
    """By zone: its mean price, its energy, and what its TSO pays less its share of the rent."""
    prices, balances = run.result("prices"), run.result("balances")
    volumes = HOURS * balances.groupby("zone")[["up_mw", "down_mw", "import_mw"]].sum()
    money = run.result("settlement").groupby("zone")[["tso_eur", "congestion_rent_eur"]].sum()
    by_zone = _below_cap(run).groupby(prices["zone"])
    columns = {"mean_price": by_zone.mean(), "lowest_price": by_zone.min(), "highest_price": by_zone.max()}
    return pd.DataFrame(columns).join(volumes.add_suffix("h")).assign(balancing_cost_eur=-money.sum(axis=1))


def _below_cap(run: RunPage) -> pd.Series:
    """The prices, without those of short zones and of the zones that share the cap with them."""
    prices = run.result("prices")
    at_cap = (prices["price"].abs() - run.options["price_cap"]).abs() < HALF_CENT
    return prices["price"].mask(prices["short"] | at_cap & prices["short"].groupby(prices["period"]).transform("any"))


def _answer(run: RunPage) -> str:
    summary = run.summary
    cost = summary["net_cost_eur"] - _penalty_eur(run)
    price = _below_cap(run).dropna()
    scope = f"Balancing {counted(summary['zones'], 'zone')} over {counted(len(cleared_periods(run)), 'quarter-hour')}"
    text = f"{scope} takes {summary['accepted_bids']:,} of {counted(summary['bids'], 'bid')}, "
    short = summary["shortfall_mwh"] > 0
    text += f"at a {'' if short else 'net '}{'cost' if cost >= 0 else 'gain'} of {number(abs(cost), '€')}."
    if short:
        unserved = number(summary["shortfall_mwh"], "MWh")
        penalty = number(_penalty_eur(run), "€")
        text += f" {unserved} of unserved need adds a penalty of {penalty}."
    if price.nunique() > 1:
        opening = "Below the cap, prices" if short else "Prices"
        return f"{text} {opening} run from {number(price.min(), decimals=2)} to {number(price.max(), PRICE, 2)}."
    opening = "Below the cap, the" if short else "The"
    return f"{text} {opening} price is {number(price.iloc[0], PRICE)}." if len(price) else text


def _prices(run: RunPage) -> Chart:
    """A zone that is short is marked and not plotted, as the cap would flatten every other price."""
    prices = run.result("prices")
    shown = prices.assign(price=_below_cap(run))
    zones, short = sorted(prices["zone"].unique()), prices[prices["short"]]
    marks = {
        "type": "scatter",
        "mode": "markers",
        "name": "Short, priced at the cap",
        "x": times(short["period"]),
        "marker": {"color": CONGESTED, "symbol": "x", "size": 8, "line": {"color": "white", "width": 0.5}},
        "customdata": short[["period", "zone"]].to_numpy().tolist(),
        "hovertemplate": "%{customdata[1]} is short<extra></extra>",
        "showlegend": True,
    }
    caption = "Click a price to see the bids behind it."
    caption += " A gap means that no bid or need set a price." * bool(prices["price"].isna().any())
    if (shown["price"].isna() & prices["price"].notna() & ~prices["short"]).any():
        caption += " Zones that share the cap with a short one are not plotted."
    periods = with_gaps(run, prices)["period"].drop_duplicates()
    if run.summary["periods"] == 1:
        traces = [
            _price_bars(shown),
            *[marks | {"x": short["zone"].tolist(), "y": [0] * len(short)}] * bool(len(short)),
        ]
        drawn = figure("", f"Price ({PRICE})", *traces, height=300, **names_across(len(zones)))
    elif len(zones) <= LINES_UP_TO:
        # Coupled zones share a price, so each line is thinner than the one it may cover.
        widths = np.linspace(min(2 * len(zones), 7), 2, len(zones))
        by_zone = {zone: with_gaps(run, rows) for zone, rows in shown.groupby("zone")}
        traces = [
            steps(rows, rows["price"], str(zone), PRICE, series_colour(k), width=widths[k])
            | {"customdata": [[period, zone] for period in rows["period"]]}
            for k, (zone, rows) in enumerate(by_zone.items())
        ]
        traces += [marks | {"y": [np.nan_to_num(shown["price"].max())] * len(short)}] * bool(len(short))
        drawn = over_time(periods, f"Price ({PRICE})", *traces, hovermode="x")
    else:
        traces = [
            _heat_map(shown, zones, periods.tolist()),
            *[marks | {"y": short["zone"].tolist()}] * bool(len(short)),
        ]
        axis = {"type": "category", "range": [len(zones) - 0.5, -0.5], "dtick": 1, "showgrid": False}
        drawn = over_time(periods, "", *traces, yaxis=axis, height=110 + 17 * len(zones))
        low, high = traces[0]["zmin"], traces[0]["zmax"]
        if not shown["price"].dropna().between(low, high).all():
            caption += f" Prices below {number(low)} or above {number(high, PRICE)} take the colour of that end."
    return Chart("Prices by zone", drawn, caption, click=("period", "zone"), click_view="merit-order")


def _price_bars(prices: pd.DataFrame) -> dict:
    """Of a single period, where a line would be a dot and equal prices would hide one another."""
    return {
        "type": "bar",
        "x": prices["zone"].tolist(),
        "y": prices["price"].to_numpy(),
        "width": min(0.7, 0.2 * len(prices)),
        "showlegend": False,
        "texttemplate": "%{y:,.2f}" if len(prices) <= LINES_UP_TO else "",
        "customdata": prices[["period", "zone"]].to_numpy().tolist(),
        "hovertemplate": f"%{{x}}: %{{y:,.2f}} {PRICE}<extra></extra>",
    }


def _heat_map(prices: pd.DataFrame, zones: list[str], periods: list[str]) -> dict:
    grid = prices.pivot(index="zone", columns="period", values="price").reindex(index=zones, columns=periods)
    # A few spikes must not take the whole colour scale.
    low, high = prices["price"].quantile([0.01, 0.99]).fillna(0)
    return {
        "type": "heatmap",
        "x": times(periods),
        "y": zones,
        "z": grid.to_numpy().round(2),
        "zmin": np.floor(low),
        "zmax": np.ceil(max(high, low + 1)),
        "ygap": 1,
        "colorscale": SCALE,
        "colorbar": {"title": {"text": PRICE}, "thickness": 12, "outlinewidth": 0},
        "customdata": [[[period, zone] for period in periods] for zone in zones],
        "hovertemplate": f"%{{y}}, %{{x}}\n%{{z:,.2f}} {PRICE}<extra></extra>",
        "hoverongaps": False,
    }


def _volumes(run: RunPage) -> Chart:
    balances = run.result("balances")
    taken_mw = balances["need_mw"] + balances["tolerance_mw"]
    rows = balances.assign(short_mw=taken_mw.clip(lower=0), long_mw=taken_mw.clip(upper=0))
    rows = with_gaps(run, rows.groupby("period", as_index=False).sum(numeric_only=True))
    traces = [
        series(rows, rows["up_mw"], "Up bids", "MW", marker={"color": UP}),
        series(rows, -rows["down_mw"], "Down bids", "MW", marker={"color": DOWN}),
    ]
    caption = ""
    if run.summary["zones"] > 1:
        traces.append(steps(rows, rows["short_mw"], "Up needs", "MW", UP, width=1.5, dash="dot"))
        traces.append(steps(rows, rows["long_mw"], "Down needs", "MW", DOWN, width=1.5, dash="dot"))
        caption = "Where bars fall short of the needs, zones with opposite needs have covered each other."
    drawn = over_time(rows["period"], "Power (MW)", *traces, barmode="relative", hovermode="x unified", height=320)
    view = "network" if run.summary["zones"] > 1 else "merit-order"
    return Chart("Activated bids", drawn, caption, click=("period",), click_view=view)


def _zones(run: RunPage) -> Listing:
    zones = zone_totals(run).reset_index()
    return Listing(
        "Zones",
        zones,
        caption=(
            "Balancing cost is what the TSO pays at its zone's price, less its share of the congestion rent. "
            "It differs from the net cost, which counts bids and elastic needs at their own prices."
        ),
        links=run.link_by("balance", "zone"),
        labels={"import_mwh": "Net import"},
        total=total_row(zones, "up_mwh", "down_mwh", "balancing_cost_eur"),
        decimals={"up_mwh": 1, "down_mwh": 1, "import_mwh": 1},
    )


def _periods(run: RunPage, view: str) -> Listing:
    periods = cleared_periods(run)
    short = periods["shortfall_penalty_eur"].any()
    shown = {
        "period": True,
        "net_cost_eur": True,
        "activation_cost_eur": short,
        "shortfall_penalty_eur": short,
        "first_round_cost_eur": True,
        "loop_cost_eur": ((periods["loop_cost_eur"] - periods["net_cost_eur"]).abs() >= HALF_CENT).any(),
        "rounds": True,
        "proved_best": Method.of(run.options).best and not periods["proved_best"].all(),
        **{name: periods[name].any() for name in ("gap_eur", "timed_out", "repriced", "shortfall_mw")},
        "tolerance_mw": True,
        "free_tolerance_mw": periods["free_tolerance_mw"].any(),
    }
    periods = periods[[name for name, matters in shown.items() if matters]]
    return Listing(
        "Periods",
        periods,
        PERIODS,
        "The paper's loop takes another round whenever an accepted bid would lose money and is removed.",
        links=run.link_by(view, "period"),
        labels={"activation_cost_eur": "Cost of bids"},
        total=total_row(periods, *periods.filter(like="_eur")),
    )


def _failures(run: RunPage) -> list[Block]:
    failed = run.rows("periods", failed=True)[["period", "failure"]].assign(model="Download")
    caption = "Open a period's model in any solver to look into it."
    links = {"model": lambda row: run.export_link("model", period=row["period"])}
    return [Listing("Periods that were not cleared", failed, PERIODS, caption, links)] if len(failed) else []


def _next(run: RunPage) -> Links:
    coupling = [Link("What is coupling worth?", run.sweep_link("coupling"))] * (run.summary["zones"] > 1)
    return Links([*coupling, Link("Why was my bid not taken?", run.link("bids"))])
