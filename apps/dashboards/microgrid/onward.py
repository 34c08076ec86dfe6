"""The links from a result to the year's rollout and to sizes, filled in with what the run already knows."""

from dataclasses import replace

from apps.dashboards.microgrid.common import is_plan
from apps.dashboards.microgrid.payback import YEAR_DAYS, flat_price
from apps.kit.blocks import Link
from apps.kit.dashboard import Values
from apps.kit.forms import as_typed
from apps.kit.pages import RunPage
from workers.microgrid import INVESTMENT, PURCHASE_PRICE, profile_days
from workers.tables import Field

PURCHASE = (PURCHASE_PRICE, *INVESTMENT)


def kept_if_blank(field: Field) -> Field:
    """One of `PURCHASE`, for an action's form. Its default would overwrite what the run was given."""
    return replace(field, default=None, rare=False, help=f"{field.help} Blank: as in this run.")


def given_or_kept(run: RunPage, values: Values) -> Values:
    """A form's values, and the run's own where one of `PURCHASE` is blank."""
    return values | {field.name: run.options[field.name] for field in PURCHASE if values.get(field.name) is None}


def size_link(run: RunPage, label: str = "Size the battery") -> Link:
    return Link(label, run.action_link("size", **_typed(run, *PURCHASE)))


def year_links(run: RunPage) -> list[Link]:
    """For a plan, and for a rollout that leaves days out. One that sells at a flat price is also offered without."""
    days = min(profile_days(run.inputs), YEAR_DAYS[0])
    has_more = days > 1 if is_plan(run) else run.summary["days"] < days - 1
    if not has_more:
        return []
    label = "Roll out a year" if days in YEAR_DAYS else f"Roll out all {days} days"
    filled = _typed(run, PURCHASE_PRICE)
    as_it_is = Link(label, run.action_link("year", **filled))
    unsold = Link(f"{label} without reserve", run.action_link("year", **filled, reserve_kw=0))
    if flat_price(run):
        return [unsold, Link(f"{label} with reserve", as_it_is.url)]
    return [unsold] if _has_no_contract(run) else [as_it_is]


def _has_no_contract(run: RunPage) -> bool:
    is_unpaid = not run.options["reserve_eur_per_kw"] and run.input("reserve_market").empty
    return is_unpaid or run.options.get("reserve_kw") == 0


def _typed(run: RunPage, *fields: Field) -> dict[str, str]:
    return {field.name: typed for field in fields if (typed := as_typed(run.options[field.name]))}
