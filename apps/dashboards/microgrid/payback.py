"""What the run's own battery saves against none, how soon that pays for it, and what the saving rests on."""

import math

from apps.dashboards.microgrid.common import is_plan, money, site_studied
from apps.kit.pages import RunPage
from apps.kit.wording import HALF_CENT, number
from workers.microgrid import Terms, investment_eur, payback_years, planned_bill_without_battery, share_of_year
from workers.phrases import counted

YEAR_DAYS = (365, 366)
NOTHING_KW = 0.005
WITHOUT_RESERVE = "cost_without_reserve_eur"


def battery_saving_eur(run: RunPage, cost: str) -> float:
    """Against no battery. `cost` is the summary's name for the bill with it."""
    if not is_plan(run):
        return run.summary["cost_without_battery_eur"] - run.summary[cost]
    return sum(planned_bill_without_battery(site_studied(run), Terms.of(run.options)).values()) - run.summary[cost]


def span(run: RunPage) -> str:
    return "the year" if run.summary["days"] in YEAR_DAYS else counted(run.summary["days"], "day")


def saves(eur: float) -> str:
    return f"saves {money(eur)}" if eur > -HALF_CENT else f"costs an extra {money(-eur)}"


def pays_back(years: float) -> str:
    return "never pays back" if math.isnan(years) else f"pays back in {years:,.1f} years"


def is_priced(run: RunPage) -> bool:
    return not math.isnan(investment_eur(run.options))


def over_the_days(run: RunPage, cost: str) -> str:
    """Such as "saves 105.00 € over 31 days"."""
    return f"{saves(battery_saving_eur(run, cost))} over {span(run)}"


def by_the_year(run: RunPage, cost: str) -> str:
    """Such as "saves 1,233 € a year and pays back in 18.2 years"."""
    yearly_eur = yearly_saving_eur(run, cost)
    payback = pays_back(payback_years(investment_eur(run.options), yearly_eur))
    return f"{saves(yearly_eur)} a year" + f" and {payback}" * is_priced(run)


def payback_sentence(run: RunPage) -> str:
    """A rollout's; blank without a purchase price."""
    if not is_priced(run):
        return ""
    price_eur = investment_eur(run.options)
    yearly_eur = yearly_saving_eur(run, "cost_eur")
    years = payback_years(price_eur, yearly_eur)
    payback = pays_back(years) + " before interest" * (not math.isnan(years))
    if run.summary["days"] in YEAR_DAYS:
        return f"Bought for {money(price_eur)}, it {payback}."
    return f"If all the year is like that, it {saves(yearly_eur)} a year and, bought for {money(price_eur)}, {payback}."


def yearly_saving_eur(run: RunPage, cost: str) -> float:
    return battery_saving_eur(run, cost) / share_of_year(site_studied(run))


def flat_price(run: RunPage) -> str:
    """The reserve price in words, if the run earns one that is not the market's; else blank."""
    price = run.options["reserve_eur_per_kw"]
    reserve_kw = max([run.summary["mean_reserve_kw"], *run.result("sizing")["mean_reserve_kw"]])
    if not price or reserve_kw < NOTHING_KW or site_studied(run).market.capacity_eur_per_kw is not None:
        return ""
    default = next(field.default for field in run.study.options if field.name == "reserve_eur_per_kw")
    return f"{'the default' if price == default else 'a flat'} reserve price of {number(price, '€/kW')} a day"


def assumption(run: RunPage, without_reserve: str) -> str:
    """For an answer that rests on a flat reserve price, with what is left for a site that has no such contract."""
    price = flat_price(run)
    return f"That assumes {price}, not market prices. Without reserve, {without_reserve}." * bool(price)
