"""From a plan to the market and back: bids, a bid document, and rollouts of calls."""

from dataclasses import replace

import pandas as pd

from apps.dashboards.microgrid.common import day_label, is_plan, site_studied
from apps.dashboards.microgrid.onward import given_or_kept, kept_if_blank
from apps.dashboards.microgrid.payback import YEAR_DAYS
from apps.dashboards.microgrid.plan import contracted_peak_kw
from apps.kit.dashboard import Action, Export, File, NewBids, NewScenario, Values
from apps.kit.pages import RunPage
from apps.kit.wording import number
from workers.errors import StudyError
from workers.microgrid import (
    CONTROL,
    MOST_ROLLOUT_DAYS,
    PURCHASE_PRICE,
    SIZES,
    Offer,
    Terms,
    bids_of,
    calls_of,
    option_error,
    pool_name,
    pools_in,
    profile_days,
    time_of_day,
)
from workers.phrases import counted, listed
from workers.tables import Field, Tables, bid_document, read_options
from workers.tables.inputs import CALLS

UNNAMED_ZONE = "Local"
UNSIZED: Values = {field.name: [] for field in SIZES}
ZONE = Field(
    "zone", "text", f"The site's bidding zone, as the market names it. Blank: that of the node, or {UNNAMED_ZONE}."
)
SITES = Field(
    "sites",
    "integer",
    "Bid for this many of each site. One alone is far below the platform's 1 MW.",
    default=1,
    label="Sites like this",
    minimum=1,
    maximum=1_000_000,
)
CALL_FIELDS = (
    Field("day", "text", "If not set: the first day.", label="Day of the call", refers="reserve.day"),
    Field("power_kw", "number", "Blank: the day's whole reserve.", minimum=0.001, maximum=1e6),
    Field("minutes", "integer", "Blank: the longest agreed.", unit="min", label="Length", minimum=1, maximum=1440),
)
# What suited a run's days seldom suits a year, so neither is carried over.
YEARS_CONTRACT = tuple(
    replace(field, rare=False) for field in CONTROL.options if field.name in ("reserve_kw", "contracted_peak_kw")
)


def _offer(plan: RunPage) -> Offer:
    return Offer.of(site_studied(plan), Terms.of(plan.options), plan.result("reserve"))


def _bid(run: RunPage, values: Values) -> NewBids:
    plans = [run, *(plan for plan in values["plans"] if plan.url != run.url)]
    name = pool_name(values["name"] or run.name)
    node = values["node"] or ""
    zone = values["zone"] or ("" if node else UNNAMED_ZONE)
    terms = values["sites"], values["price"], values["first_period"] or ""
    return NewBids(f"Bids of {name}", {"bids": bids_of(list(map(_offer, plans)), name, zone, node, *terms)})


def _document(run: RunPage) -> File:
    typed = {
        ZONE.name: run.ask("zone", "Zone or EIC code", UNNAMED_ZONE),
        SITES.name: run.ask("sites", SITES.label, "1"),
    }
    values = read_options((ZONE, SITES), typed)
    bids = bids_of([_offer(run)], run.name, values["zone"] or UNNAMED_ZONE, copies=values["sites"])
    return File("bids.xml", bid_document(bids), "application/xml")


def _rollout(run: RunPage, suffix: str, tables: Tables) -> NewScenario:
    name = f"{run.name[:150]}, {suffix}"
    if not is_plan(run):
        return NewScenario(name, UNSIZED, tables)
    # A reserve that differs by day is left blank, and the rollout plans it again.
    reserve_kw = run.result("reserve")["reserve_kw"].round(6).unique()
    settings: Values = {"reserve_kw": float(reserve_kw[0])} if len(reserve_kw) == 1 else {}
    settings |= {"days": run.summary["days"], "first_day": run.result("reserve")["day"][0]} if _on_market(run) else {}
    settings |= {"contracted_peak_kw": round(contracted_peak_kw(run), 3)}
    return NewScenario(name, {"kind": "reserve_control", **UNSIZED, **settings}, tables)


def _on_market(run: RunPage) -> bool:
    return not run.input("reserve_market").empty


def _year(run: RunPage, values: Values) -> NewScenario:
    """With a reserve market, a rollout by itself takes all the days that it covers, and gets its calls from it."""
    settings = {"kind": "reserve_control", "first_day": None, "days": None, **UNSIZED, **given_or_kept(run, values)}
    unsold = " without reserve" * (values["reserve_kw"] == 0)
    if _on_market(run):
        return NewScenario(f"{run.name[:140]}, for the market's days{unsold}", settings, {"calls": CALLS.frame()})
    days = min(profile_days(run.inputs), MOST_ROLLOUT_DAYS)
    span = "a year" if days in YEAR_DAYS else counted(days, "day")
    return NewScenario(f"{run.name[:140]}, for {span}{unsold}", settings | {"days": days})


def _roll_out(run: RunPage, values: Values) -> NewScenario:
    if not values["time"]:
        if any(values[field.name] for field in CALL_FIELDS):
            raise option_error("time", "Give the call's time too.")
        return _rollout(run, "rolled out", {})
    reserve_kw = run.result("reserve").set_index("day")["reserve_kw"]
    day = values["day"] or reserve_kw.index[0]
    clock = time_of_day(values["time"])
    if day not in reserve_kw:
        raise option_error("day", f"Give a date from {reserve_kw.index[0]} to {reserve_kw.index[-1]}.")
    site = site_studied(run)
    times = site.times[(site.day == site.day_names.index(day)) & (site.times.time == clock)]
    if times.empty:
        raise option_error("time", f"No quarter-hour of {day} starts at {values['time']!r}. Write it as 13:00.")
    call = {
        "time": times[0],
        "power_kw": values["power_kw"] or round(reserve_kw[day], 6),
        "minutes": values["minutes"] or run.options["activation_minutes"],
    }
    asked = f"{number(call['power_kw'], 'kW')} for {call['minutes']} min"
    return _rollout(
        run, f"called at {times[0]:%H:%M} on {day_label(day)}, {asked}", {"calls": CALLS.frame(pd.DataFrame([call]))}
    )


def _replay(run: RunPage, values: Values) -> NewScenario:
    offer = _offer(run)
    clearing = values["clearing"]
    pools = pools_in(offer, clearing.input("bids"))
    if not pools:
        raise StudyError(
            f"{clearing.name} cleared no bids for this plan's days. Bid the reserve into its bid book first."
        )
    name = pool_name(values["name"] or (pools[0] if len(pools) == 1 else run.name))
    if name not in pools:
        raise option_error("name", f"Say which bids are this site's: {listed(pools)}.")
    calls = calls_of(offer, clearing.result("activations"), name)
    if calls.empty:
        raise StudyError(f"{clearing.name} activated none of the bids of {name}, so there is no call to replay.")
    return _rollout(run, "as the market called it", {"calls": calls})


BID = Action(
    "bid",
    "Bid this reserve",
    "Makes a bid for each quarter-hour with reserve, in MW and €/MWh. Every field may stay blank.",
    _bid,
    (
        ZONE,
        Field("node", "text", "The site's node, which grid studies need."),
        SITES,
        Field("plans", "text", "Other sites to add in.", label="Pool with", refers="runs.reserve_plan", many=True),
        Field(
            "price",
            "number",
            "Blank: the plan's activation price, below zero for down reserve, since a down bid pays its price.",
            minimum=-99_999,
            maximum=99_999,
        ),
        Field(
            "first_period",
            "text",
            "The market period of the plan's first quarter-hour: a number, or a time such as 2026-05-04T22:00Z. "
            "Blank: its own time.",
        ),
        Field("name", "text", "The bids' provider, and the start of their ids. Blank: this run's name."),
    ),
    into_bid_book=True,
)
ROLL_OUT = Action(
    "roll-out",
    "Roll it out",
    "Controls the battery through the same days against the actual load, with one call of your choice.",
    _roll_out,
    (Field("time", "text", "Local, as 13:00. Blank: the site's own calls, if any.", label="Call at"), *CALL_FIELDS),
)
YEAR = Action(
    "year",
    "Roll out a year",
    f"Controls the battery through all of the profile, up to {MOST_ROLLOUT_DAYS} days. A year takes some minutes.",
    _year,
    (*YEARS_CONTRACT, kept_if_blank(PURCHASE_PRICE)),
)
TRY_CALL = Action(
    "try-call",
    "Try a call",
    "Rolls out the same days again, with this call in place of the others.",
    _roll_out,
    (Field("time", "text", "Local, as 13:00.", True, label="Call at"), *CALL_FIELDS),
)
REPLAY = Action(
    "replay",
    "Replay a clearing",
    "Turns the activations of this plan's bids into calls, and rolls the plan out under them.",
    _replay,
    (
        Field(
            "clearing", "text", "A run that cleared the bids made by “Bid this reserve”.", True, refers="runs.clearing"
        ),
        Field("name", "text", "The name given to the bids, if the clearing holds those of several pools."),
    ),
)
BID_DOCUMENT = Export("bids", "Bids as an IEC 62325 document", _document)
