"""Who pays: the financial positions, the mean settlement and the providers' lost opportunities."""

import pandas as pd
import plotly.graph_objects as go

from apps.dashboards.hierarchical.common import ITEMS, PARTIES, PARTIES_CAPTION, labelled, pick_design
from apps.dashboards.hierarchical.periods import pick_period
from apps.dashboards.periods import dated
from apps.kit.blocks import Answer, Block, Chart, Listing, total_row
from apps.kit.charts import INK, MUTED, NAMES_DOWNWARDS, SERIES, bars_height, figure
from apps.kit.pages import RunPage
from apps.kit.wording import HALF_CENT, number
from workers.hierarchical import interval_name


def _settled(run: RunPage) -> list[str]:
    return [name for name, means in run.summary["designs"].items() if means["tso_position_eur"] is not None]


def has_money(run: RunPage) -> bool:
    return bool(_settled(run))


def money_view(run: RunPage) -> list[Block]:
    run = pick_period(run)
    if not has_money(run):
        return [Answer("No design of this run sets prices, so nothing is settled.")]
    design, means = pick_design(run, _settled(run)), run.result("designs")
    own = run.rows("designs", design=design.name).iloc[0]
    position = own["tso_position_eur"]
    period = number(60 * run.options["hours"], "minutes")
    answer = (
        f"Under “{design.label}”, the TSO {'keeps' if position >= 0 else 'loses'} {number(abs(position), '€', 0)} "
        f"per {period} on average, counting its aggregation service (ADS)."
    )
    positions_eur = run.rows("samples", design=design.name)["tso_position_eur"]
    median_eur = positions_eur.median()
    prices = pd.concat(run.rows(table, design=design.name)["price"] for table in ("node_prices", "zone_prices"))
    if prices.abs().max() >= run.options["price_cap"] and abs(position - median_eur) > max(abs(median_eur), 1):
        median = number(median_eur, "€", 0)
        answer += f" That mean is swayed by prices at the cap or beyond; the median sample gives {median}."
    if design.uses_platform and not design.offers_bids and own["lost_at_zonal_prices_eur"] >= 0.5:
        answer += (
            f" Paid the platform's prices, providers would gain {number(own['lost_at_zonal_prices_eur'], '€', 0)} by "
            f"ignoring their instructions; paid node prices, {number(own['lost_at_nodal_prices_eur'], '€', 0)}."
        )
    if pd.notna(rent := own[f"tso_lost_at_{'zonal' if design.offers_bids else run.options['pricing']}_prices_eur"]):
        answer += f" The TSO's own lost opportunity cost is {number(rent, '€', 0)}."
    means = labelled(run, means[means["design"].isin(_settled(run))])
    positions = {"tso_position_eur": ("TSO, with its ADS", INK), "ads_position_eur": ("ADS alone", MUTED)}
    lost = {
        "lost_at_zonal_prices_eur": ("At the platform's prices", SERIES[1]),
        "lost_at_nodal_prices_eur": ("At node prices", SERIES[5]),
    }
    tso_lost = {f"tso_{column}": look for column, look in lost.items()}
    on_platform = means.dropna(subset="tso_lost_at_zonal_prices_eur")
    tso_chart = Chart(
        "The TSO's lost opportunity",
        _bars(on_platform, tso_lost, "Lost opportunity cost (€)"),
        "The congestion rent that the area's grid could still earn, by carrying more between its nodes.",
    )
    ledger = (
        run.rows("settlement", design=design.name).groupby("item", sort=False, as_index=False)[list(PARTIES)].mean()
    )
    providers = run.rows("lost_opportunity", design=design.name).drop(columns=["design", "sample", "period"])
    providers = (providers.groupby("provider").sum(min_count=1) / positions_eur.count()).reset_index()
    return [
        Answer(dated(run, answer)),
        Chart("Financial position", _bars(means, positions, "Received (€)"), "Means with 95 % intervals.", half=True),
        Chart(
            "Providers' lost opportunity",
            _bars(means, lost, "Lost opportunity cost (€)"),
            "What they would gain by ignoring their instructions.",
            half=True,
        ),
        *[tso_chart] * bool(on_platform[list(tso_lost)].ge(HALF_CENT).any(axis=None)),
        settlement_listing(f"Mean settlement: {design.label}", ledger),
        lost_listing(f"Mean lost opportunity cost: {design.label}", providers),
    ]


def settlement_listing(title: str, ledger: pd.DataFrame) -> Listing:
    frame = ledger[["item", *PARTIES]].assign(item=ledger["item"].map(ITEMS))
    caption = f"Every row sums to zero. {PARTIES_CAPTION}"
    return Listing(
        title,
        frame,
        caption=caption,
        labels={"item": "Cash flow", **PARTIES},
        total=total_row(frame, *PARTIES),
        decimals=dict.fromkeys(PARTIES, 2),
    )


def lost_listing(title: str, providers: pd.DataFrame, half: bool = False) -> Listing:
    labels = {"at_zonal_prices_eur": "At the platform's prices", "at_nodal_prices_eur": "At node prices"}
    frame = providers[["provider", *labels]].sort_values("at_zonal_prices_eur", ascending=False)
    return Listing(
        title,
        frame,
        caption="What each would gain by ignoring its instructions. A bid that names no provider stands for itself.",
        labels=labels,
        half=half,
        decimals=dict.fromkeys(labels, 2),
        empty="No provider could gain by ignoring its instructions.",
    )


def _bars(means: pd.DataFrame, series: dict[str, tuple[str, str]], title: str) -> go.Figure:
    bars = [
        go.Bar(
            y=means["design"],
            x=means[column],
            error_x={"array": means[interval_name(column)], "color": MUTED, "thickness": 1, "width": 2},
            name=name,
            orientation="h",
            marker_color=fill,
            hovertemplate="%{y}<br>%{fullData.name}: %{x:,.0f} €<extra></extra>",
        )
        for column, (name, fill) in series.items()
    ]
    return figure(title, "", *bars, height=bars_height(len(means), 34), yaxis=NAMES_DOWNWARDS, bargap=0.3)
