"""Batteries of several sizes: what each saves in a year, and whether it pays."""

from dataclasses import replace

import pandas as pd
import plotly.graph_objects as go

from apps.dashboards.microgrid.common import money, named_for, source_bars
from apps.kit import charts
from apps.kit.blocks import Answer, Block, Chart, Link, Links, Listing, Note
from apps.kit.dashboard import Action, NewScenario, Values
from apps.kit.pages import RunPage
from apps.kit.wording import number
from workers.microgrid import INVESTMENT, SIZES, SIZING, SWEEP_OPTIONS
from workers.phrases import counted

USUAL_SHARES = (0.5, 1, 2)  # of the run's own capacity


def _start(run: RunPage, values: Values) -> NewScenario:
    if not any(values[field.name] for field in SIZES):
        values = values | {"sweep_battery_kwh": [share * run.options["battery_kwh"] for share in USUAL_SHARES]}
    unswept: Values = {field.name: [] for field in SWEEP_OPTIONS if field.name in run.options}
    return NewScenario(named_for(run, "sized", SIZES, values), unswept | values)


SIZE = Action(
    "size",
    "Size the battery",
    "Studies the same days with each size, for its payback. Each takes about as long as this run. "
    "With no sizes, half, once and twice this capacity are compared.",
    _start,
    tuple(replace(field, rare=False) for field in (*SIZES, *INVESTMENT)),
    opens="sizing",
)


def sizing_view(run: RunPage) -> list[Block]:
    sizes = run.result("sizing")
    again = Links([Link("Compare other sizes" if len(sizes) else "Size the battery", run.action_link("size"))])
    if sizes.empty:
        return [Answer("This run is for one battery. Compare sizes to see which pays back, and how soon."), again]
    names = [_name(row, "\n") for _, row in sizes.iterrows()]
    layout = charts.names_across(len(names))
    is_priced = bool(sizes["npv_eur"].notna().all())
    bars = source_bars(names, sizes, "yearly_saving_eur")
    savings = charts.figure("", "Yearly saving (€)", *bars, barmode="relative", hovermode="x unified", **layout)
    blocks: list[Block] = [
        Answer(_answer(run, sizes) if is_priced else _unpriced_answer(sizes)),
        *_scaling(run, sizes["share_of_year"].iloc[0]),
        Chart(
            "Yearly saving", savings, "Against no battery. Energy includes fees, wear and deviations.", half=is_priced
        ),
    ]
    if is_priced:
        values = go.Bar(
            x=names,
            y=sizes["npv_eur"].round().tolist(),
            marker_color=[charts.INK if eur >= 0 else charts.MUTED for eur in sizes["npv_eur"]],
            hovertemplate="%{y:,.0f} €<extra></extra>",
        )
        rate = number(100 * run.options["discount_rate"], "%")
        caption = f"Over {counted(run.options['lifetime_years'], 'year')} at {rate}, less the investment."
        blocks.append(Chart("Net present value", charts.figure("", "Value (€)", values, **layout), caption, half=True))
    table = sizes.drop(columns=["share_of_year", *["investment_eur", "payback_years", "npv_eur"] * (not is_priced)])
    decimals = {name: 0 for name in table if name.endswith("_eur")} | {"payback_years": 1, "mean_reserve_kw": 1}
    caption = "Savings are less the battery's wear. Set that to zero if the lifetime already allows for it."
    return [*blocks, Listing("Every size", table, SIZING, caption, decimals=decimals), again]


def _name(size: pd.Series, between: str = " and ") -> str:
    return f"{number(size['battery_kwh'], 'kWh')}{between}{number(size['battery_kw'], 'kW')}"


def _answer(run: RunPage, sizes: pd.DataFrame) -> str:
    best = sizes.loc[sizes["npv_eur"].idxmax()]
    years = counted(run.options["lifetime_years"], "year")
    payback = (
        "never pays back" if pd.isna(best["payback_years"]) else f"pays back in {best['payback_years']:,.1f} years"
    )
    saving, value = money(best["yearly_saving_eur"]), money(best["npv_eur"])
    facts = f"saves {saving} a year, {payback}, and has a net present value of {value}"
    if len(sizes) == 1:
        return f"A battery of {_name(best)} {facts} over {years}."
    if best["npv_eur"] < 0:
        return f"No size earns its price within {years}. The nearest, {_name(best)}, {facts}."
    return f"The best size is {_name(best)}: it {facts} over {years}."


def _unpriced_answer(sizes: pd.DataFrame) -> str:
    best = sizes.loc[sizes["yearly_saving_eur"].idxmax()]
    return (
        f"A battery of {_name(best)} saves most: {money(best['yearly_saving_eur'])} a year. "
        "Give a price for capacity or power to see which size pays."
    )


def _scaling(run: RunPage, share: float) -> list[Block]:
    basis = " They are the plan's worst case." * (run.study.kind == "reserve_plan")
    if share > 0.99:
        return []
    once = " The peak price is counted anew for each such span." * (run.options["peak_period"] == "study")
    text = (
        f"These figures are scaled up from {counted(run.summary['days'], 'day')}, {number(100 * share, '%', 1)} of a "
        f"year. Other seasons may earn far more or less.{basis}{once}"
    )
    return [Note(text, "warning")]
