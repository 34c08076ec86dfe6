"""Batteries of several sizes: what each saves in a year, and whether it pays."""

import math
from collections.abc import Mapping
from dataclasses import replace
from itertools import permutations
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from apps.dashboards.microgrid.common import columns_first, is_plan, money, named_for, sentences, source_bars
from apps.dashboards.microgrid.onward import PURCHASE, given_or_kept, kept_if_blank, size_link, year_links
from apps.dashboards.microgrid.payback import (
    WITHOUT_RESERVE,
    assumption,
    by_the_year,
    pays_back,
    saves,
    yearly_saving_eur,
)
from apps.kit import charts
from apps.kit.blocks import Answer, Block, Chart, Link, Links, Listing, Note
from apps.kit.dashboard import Action, NewScenario, Values
from apps.kit.pages import RunPage
from apps.kit.wording import number
from workers.microgrid import PURCHASE_PRICE, SIZES, SIZING, SWEEP_OPTIONS, Terms, investment_eur, option_error
from workers.phrases import counted

USUAL_SHARES = (0.5, 1, 2)  # of the run's own capacity
DIMENSIONS = ("battery_kwh", "battery_kw")
LEAST_GAIN = 0.01  # of the saving, below which a larger battery needs explaining


def _start(run: RunPage, values: Values) -> NewScenario:
    values = given_or_kept(run, values)
    if math.isnan(investment_eur(run.options | values)):
        raise option_error(PURCHASE_PRICE.name, "This run has no price yet. Give one, or there is no payback to find.")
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
    (*(replace(field, rare=False) for field in SIZES), *map(kept_if_blank, PURCHASE)),
    opens="sizing",
)


def sizing_view(run: RunPage) -> list[Block]:
    sizes = run.result("sizing")
    again = Links([size_link(run, "Compare other sizes") if len(sizes) else size_link(run)])
    if sizes.empty:
        return [Answer("This run is for one battery. Compare sizes to see which pays back, and how soon."), again]
    names = [_name(row, "\n") for _, row in sizes.iterrows()]
    layout = charts.names_across(len(names))
    is_priced = bool(sizes["npv_eur"].notna().all())
    bars = source_bars(names, sizes, "yearly_saving_eur")
    savings = charts.figure("", "Yearly saving (€)", *bars, barmode="relative", hovermode="x unified", **layout)
    blocks: list[Block] = [
        Answer(_answer(run, sizes, is_priced) + " Give a purchase price to see which size pays." * (not is_priced)),
        *_foresight(run),
        *_scaling(run, sizes["share_of_year"].iloc[0]),
        *_short_sight(run, sizes),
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
    table = _table(sizes, is_priced)
    decimals = {name: 0 for name in table if name.endswith("_eur")} | {"payback_years": 1, "mean_reserve_kw": 1}
    caption = "Savings are less the battery's wear. Set that to zero if the lifetime already allows for it."
    return [*blocks, Listing("Every size", table, SIZING, caption, decimals=decimals), again]


def _table(sizes: pd.DataFrame, is_priced: bool) -> pd.DataFrame:
    """The answer stands beside what tells the sizes apart. A power that all of them share comes after it."""
    varied = [name for name in DIMENSIONS if sizes[name].nunique() > 1] or ["battery_kwh"]
    table = columns_first(sizes, *varied, "yearly_saving_eur", "payback_years", "npv_eur")
    return table.drop(columns=["share_of_year", *["investment_eur", "payback_years", "npv_eur"] * (not is_priced)])


def _name(size: pd.Series | Mapping[Any, Any], between: str = " and ") -> str:
    return f"{number(size['battery_kwh'], 'kWh')}{between}{number(size['battery_kw'], 'kW')}"


def _answer(run: RunPage, sizes: pd.DataFrame, is_priced: bool) -> str:
    best = sizes.loc[sizes["npv_eur" if is_priced else "yearly_saving_eur"].idxmax()]
    verdict = _verdict(run, best, len(sizes)) if is_priced else _unpriced_verdict(best, len(sizes))
    if not Terms.of(run.options).has_battery:
        return sentences(verdict, assumption(run, "each size saves less: set that price to 0 to see how much"))
    unsold = by_the_year(run, WITHOUT_RESERVE)
    if _name(best) == _name(run.options):
        return sentences(verdict, "That is your own size." * (len(sizes) > 1), assumption(run, f"it {unsold}"))
    own = by_the_year(run, "worst_case_cost_eur" if is_plan(run) else "cost_eur")
    return sentences(verdict, f"Your own size, {_name(run.options)}, {own}.", assumption(run, f"yours {unsold}"))


def _verdict(run: RunPage, best: pd.Series, count: int) -> str:
    """Payback counts no interest and the net present value does, so each says which."""
    lifetime = counted(run.options["lifetime_years"], "year")
    terms = f"over {lifetime} at {number(100 * run.options['discount_rate'], '%')} interest"
    payback = pays_back(best["payback_years"]) + " before interest" * pd.notna(best["payback_years"])
    facts = f"{saves(best['yearly_saving_eur'])} a year and {payback}"
    value = f"Its net present value {terms} is {money(best['npv_eur'])}."
    if count == 1:
        return f"A battery of {_name(best)} {facts}. {value}"
    if best["npv_eur"] >= 0:
        return f"The best size is {_name(best)}: it {facts}. {value}"
    return (
        f"No size earns both its price and the interest on it. The nearest, {_name(best)}, {facts}, "
        f"but {terms} it ends {money(-best['npv_eur'])} short."
    )


def _unpriced_verdict(best: pd.Series, count: int) -> str:
    return f"A battery of {_name(best)} {saves(best['yearly_saving_eur'])} a year{', the most of these' * (count > 1)}."


def _foresight(run: RunPage) -> list[Block]:
    if not is_plan(run):
        return []
    text = (
        "These are a plan's figures. It allows for the worst calls, but knows every load and price beforehand, so a "
        "real controller usually saves less. Roll the days out before you rely on them."
    )
    return [Note(text, "warning"), Links(year_links(run) or [Link("Roll it out", run.action_link("roll-out"))])]


def _short_sight(run: RunPage, sizes: pd.DataFrame) -> list[Block]:
    """Where a rollout's larger battery saves no more than a smaller one, which looks like a fault."""
    if is_plan(run):
        return []
    own = run.options | {"yearly_saving_eur": yearly_saving_eur(run, "cost_eur")}
    rows = [own, *sizes.to_dict("records")]
    if not any(_gains_nothing(larger, smaller) for larger, smaller in permutations(rows, 2)):
        return []
    text = (
        "A larger battery saves little more here, or even less. It may have no more work to do, and the controller "
        "sees only a day ahead: it presses the peak as low as the battery allows. That wears the battery, and can "
        "leave too little room to charge in the cheap hours of later days."
    )
    return [Note(text)]


def _gains_nothing(larger: Mapping[Any, Any], smaller: Mapping[Any, Any]) -> bool:
    is_larger = _name(larger) != _name(smaller) and all(larger[name] >= smaller[name] for name in DIMENSIONS)
    gain_eur = larger["yearly_saving_eur"] - smaller["yearly_saving_eur"]
    return is_larger and gain_eur < LEAST_GAIN * abs(smaller["yearly_saving_eur"])


def _scaling(run: RunPage, share: float) -> list[Block]:
    if share > 0.99:
        return []
    once = " The peak price is counted anew for each such span." * (run.options["peak_period"] == "study")
    text = (
        f"These figures are scaled up from {counted(run.summary['days'], 'day')}, {number(100 * share, '%', 1)} of a "
        f"year. Other seasons may earn far more or less.{once}"
    )
    return [Note(text, "warning")]
