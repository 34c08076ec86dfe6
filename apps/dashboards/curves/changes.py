"""A run again with one change: another scope, or what would give a zone an offer."""

from collections.abc import Sequence
from typing import NamedTuple

from apps.dashboards.curves.common import Zone
from apps.dashboards.periods import is_day
from apps.kit.blocks import Block, Link, Links, Note
from apps.kit.dashboard import Action, NewScenario, Values
from apps.kit.pages import RunPage
from apps.kit.wording import domain_label
from workers.curves import REMEDIES, SOME_ROOM
from workers.errors import StudyError
from workers.grid.bids import periods_of
from workers.grid.splitting import split_into_zones
from workers.phrases import some
from workers.study import Bundle
from workers.tables import Field, Tables
from workers.tables.inputs import BIDS, DAY_TABLES

DISPATCHING = "Dispatching the generators at least cost"
SCOPES: dict[str, Values] = {"n-1": {"security": "n-1"}, "day": {"bid_period": "all"}}


class Change(NamedTuple):
    label: str
    named: str  # what it adds to the new scenario's name


CHANGES = {
    "n-1": Change("Secure it against any single outage (N-1)", "N-1"),
    "day": Change("Study every period", "every period"),
    "fit_domain": Change("Fit the domain", "fitted domain"),
    "tolerate": Change("Tolerate the existing overloads", "overloads tolerated"),
    "least_cost": Change("Dispatch the generators at least cost", "least-cost dispatch"),
    "min_room": Change(f"Keep {100 * SOME_ROOM:g} % of each limit open, even an overloaded one", "some room"),
    "split": Change("Split the grid into three made-up zones", "three zones"),
    "rsf": Change("Use the residual supply function", "RSF"),
}


def change_link(run: RunPage, change: str, at_once: bool = True) -> Link:
    """A button that starts the new run, or a link to its form."""
    sends = {"change": change} if at_once else None
    return Link(CHANGES[change].label, run.action_link(CHANGE.slug, change=change), sends)


def remedy(run: RunPage, zone: Zone) -> list[Block]:
    """The button for the one change that would help a zone without an offer."""
    change = zone.get("remedy", "fit_domain" if zone["largest_domain"] else "")
    if change == "fit_domain" and not is_day(run) and len(run.summary["zones"]) == 1:
        domain = zone["largest_domain"]
        label = f"Run at a domain of {domain_label(domain)}"
        return [Links([Link(label, run.action_link("domain", domain=domain), {"domain": str(domain)})])]
    if change == "least_cost" and not isinstance(found := run.detail("least_cost", {}, DISPATCHING), Bundle):
        return [found]
    return [Links([change_link(run, change)])] if change else []


def other_scopes(run: RunPage, beside: Sequence[Link] = ()) -> list[Block]:
    """What the run leaves out, and the buttons that would add it, with any other links."""
    remarks = {}
    if run.summary.get("security", "intact") == "intact" and run.summary.get("method") != "merit_order":
        remarks["n-1"] = "This holds on the intact grid only: the loss of one branch may allow far less."
    if not is_day(run) and run.summary.get("period"):
        count = len(periods_of({table.name: run.input(table.name) for table in (BIDS, *DAY_TABLES)}))
        remarks |= {"day": f"This is one of {count:,} periods."} if count > 1 else {}
    said = [*_other_areas(run), *remarks.values()]
    notes: list[Block] = [Note(" ".join(said))] if said else []
    links = [*(change_link(run, key) for key in remarks), *beside]
    return [*notes, Links(links)] if links else notes


def _other_areas(run: RunPage) -> list[str]:
    """Said of a day, whose offer gets sent, and wherever the user may not know that an area was picked."""
    if run.options["area"] and not is_day(run):
        return []
    zones = run.inputs.tables["zones"]
    with_bids = zones[zones["zone"].isin(run.inputs.tables["bids"]["zone"])]
    others = with_bids["area"][with_bids["area"] != run.summary["area"]].unique()
    if not len(others):
        return []
    left_out = f"Only area {run.summary['area']} is studied, and not the bids of {some('area', others)}."
    return [f"{left_out} The scenario's option Area chooses it."]


def _changed(run: RunPage, values: Values) -> NewScenario:
    key = values.get("change", "n-1")
    tables: Tables = {}
    if key == "split":
        tables = split_into_zones(run.inputs.tables)
    elif key == "least_cost":
        found = run.detail("least_cost", {}, DISPATCHING)
        if not isinstance(found, Bundle):
            raise StudyError(found.text if isinstance(found, Note) else f"{DISPATCHING} goes on. Try again shortly.")
        tables = found.tables
    settings = {"area": run.summary["area"]} | (SCOPES.get(key) or REMEDIES[key].options)
    return NewScenario(f"{run.name}, {CHANGES[key].named}", settings, tables)


CHANGE = Action(
    "change",
    "Run with one change",
    "Starts a new scenario on these inputs, such as under N-1 or for every period.",
    _changed,
    (Field("change", "choice", "What to do differently.", default="n-1", choices=tuple(CHANGES)),),
    menus=lambda run: {"change": {key: change.label for key, change in CHANGES.items()}},
)
