"""What each provider earned and missed."""

import pandas as pd

from apps.dashboards.clearing.common import bid_listing, cleared_periods, energy, with_gaps
from apps.kit.blocks import Answer, Block, Chart, Listing, Note, Stat, Stats, total_row
from apps.kit.charts import NAMES_DOWNWARDS, PARADOXICAL, SERIES, bars_height, figure
from apps.kit.over_time import over_time, series
from apps.kit.pages import RunPage
from apps.kit.wording import HALF_CENT, number
from workers.clearing import HOURS
from workers.phrases import counted

UNNAMED = "(no provider)"
PROFITS = (("profit_eur", "Profit", SERIES[0]), ("missed_profit_eur", "Missed profit", PARADOXICAL))
CHARTED = 20  # providers


def providers_view(run: RunPage) -> list[Block]:
    rows = run.result("activations")
    rows = rows.assign(
        provider=rows["provider"].replace("", UNNAMED),
        accepted_bids=rows["accepted_mw"] > 0,
        **{f"{side}_mwh": HOURS * rows["accepted_mw"] * (rows["direction"] == side) for side in ("up", "down")},
    )
    names = sorted(name or UNNAMED for name in run.input("bids")["provider"].unique())
    summed = ["accepted_bids", "up_mwh", "down_mwh", "revenue_eur", "profit_eur", "missed_profit_eur"]
    totals = rows.groupby("provider")[summed].sum().reindex(pd.Index(names, name="provider"), fill_value=0)
    # The names are users' text, so the choice of everyone is the one value that no name can be.
    name = run.pick("provider", "Provider", ({"": "All providers"} if len(names) > 1 else {}) | {n: n for n in names})
    if not name:
        return _everyone(run, totals.sort_values("profit_eur", ascending=False).reset_index())
    rows = rows[rows["provider"] == name]
    who = "The bids without a provider" if name == UNNAMED else f"{name}'s bids"
    by_period = rows.groupby("period")[summed].sum().reindex(cleared_periods(run)["period"], fill_value=0).reset_index()
    by_period = with_gaps(run, by_period)
    traces = [series(by_period, by_period[key], label, "€", marker={"color": colour}) for key, label, colour in PROFITS]
    chart = over_time(by_period["period"], "Profit (€)", *traces, barmode="relative", hovermode="x unified")
    columns = "bid status period direction bid_price accepted_mw revenue_eur profit_eur missed_profit_eur"
    hint = [Note("Fill in the bids' provider column to see each provider's own result.")] * (names == [UNNAMED])
    return [
        *_totals(who, totals.loc[name]),
        *hint,
        Chart("Profit by period", chart),
        bid_listing(
            run,
            "Bids",
            rows.sort_values("missed_profit_eur", ascending=False, kind="stable"),
            columns,
            caption="Largest missed profit first. Bids that were simply out of the money are left out.",
            empty="Every bid was out of the money.",
        ),
    ]


def _everyone(run: RunPage, totals: pd.DataFrame) -> list[Block]:
    top = totals.head(CHARTED)
    traces = [
        {
            "type": "bar",
            "orientation": "h",
            "name": label,
            "y": top["provider"].tolist(),
            "x": top[key].to_numpy(),
            "marker": {"color": colour},
            "customdata": [[name] for name in top["provider"]],
            "hovertemplate": "%{x:,.0f} €",
        }
        for key, label, colour in PROFITS
    ]
    chart = figure("Profit (€)", "", *traces, yaxis=NAMES_DOWNWARDS, barmode="relative", height=bars_height(len(top)))
    chart.update_layout(legend_traceorder="normal")
    summed = list(totals.columns[1:])
    return [
        *_totals(f"The bids of {counted(len(totals), 'provider')}", totals[summed].sum()),
        Chart("Profit by provider", chart, "Click a provider to see its bids.", click=("provider",)),
        Listing(
            "Providers",
            totals,
            links=run.link_by("providers", "provider"),
            total=total_row(totals, *summed),
            decimals={"up_mwh": 1, "down_mwh": 1} | {name: 2 for name in summed if name.endswith("_eur")},
        ),
    ]


def _totals(who: str, sums: pd.Series) -> list[Block]:
    missed = sums["missed_profit_eur"]
    text = f"{who} earn {number(sums['profit_eur'], '€')} more than they ask"
    text += (
        f", and miss {number(missed, '€')} on volume that was not taken although the price would have paid for it."
        if missed >= HALF_CENT
        else " and miss nothing."
    )
    stats = [
        energy("Delivered up", sums["up_mwh"]),
        energy("Delivered down", sums["down_mwh"]),
        Stat("Revenue", sums["revenue_eur"], "€", "Received for up, less paid for down"),
        Stat("Profit", sums["profit_eur"], "€", "Beyond the bids' own prices"),
        Stat("Missed profit", missed, "€", "If prices had stayed the same"),
    ]
    return [Answer(text), Stats(stats)]
