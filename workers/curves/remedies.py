"""Where a zone has nothing to offer: the mildest change that is seen to give it something."""

import time
from collections.abc import Iterator
from typing import Any, NamedTuple

from workers.curves.setting import Setting
from workers.curves.worst_case import ZoneCurve
from workers.curves.worst_case.domain import largest_domain
from workers.errors import StudyError
from workers.grid.least_cost import dispatched_anew, is_one_snapshot
from workers.grid.splitting import split_into_zones
from workers.study import Inputs
from workers.tables.rows import completed

SOME_ROOM = 0.05
TRIAL_SHARE = 0.03  # of a worst case's time limit, for each change that is tried
FITTED = {"fit_domain": True}
TOLERANT = {"existing_overloads": "tolerate"}


class Remedy(NamedTuple):
    options: dict[str, Any]
    advice: str


REMEDIES = {
    "fit_domain": Remedy(FITTED, "With fit_domain, each zone gets its largest."),
    "tolerate": Remedy(TOLERANT | FITTED, "There is an offer with existing_overloads = tolerate{fitted}."),
    "least_cost": Remedy(FITTED, "There is an offer with the generators dispatched at least cost{fitted}."),
    "min_room": Remedy(
        TOLERANT | FITTED | {"min_room": SOME_ROOM},
        f"There is an offer with min_room = {SOME_ROOM:g}{{tolerant}}{{fitted}}.",
    ),
    "split": Remedy(FITTED | {"area": "", "hub": ""}, "There is an offer with three made-up zones{fitted}."),
    "rsf": Remedy(TOLERANT | {"method": "rsf"}, "There is an offer with method = rsf{tolerant}."),
}


def remedy(setting: Setting, zone: str, found: ZoneCurve) -> str:
    """A key of REMEDIES, or "" if none helps."""
    if found.largest_domain and not setting.options["fit_domain"]:
        return "fit_domain"
    return next((key for key in _candidates(setting) if _helps(setting, zone, key)), "")


def advice(setting: Setting, key: str) -> str:
    """A remedy in the words of the options, with only those that it has to change."""
    fits = setting.is_worst_case and not setting.options["fit_domain"]
    tolerates = bool(setting.overloaded_count) and not setting.security.tolerates_overloads
    words = {"fitted": " and fit_domain" * fits, "tolerant": " and existing_overloads = tolerate" * tolerates}
    return REMEDIES[key].advice.format(**words) if key else ""


def _candidates(setting: Setting) -> Iterator[str]:
    security = setting.security
    if setting.overloaded_count and not security.tolerates_overloads:
        yield "tolerate"
    if setting.overloaded_count and is_one_snapshot(setting.inputs.tables):
        yield "least_cost"
    if (security.area or setting.overloaded_count) and security.min_room < SOME_ROOM:
        yield "min_room"
    if setting.is_worst_case and len(set(setting.grid.zone)) == 1 and len(setting.grid.nodes) > 5:
        yield "split"
    if setting.is_worst_case:
        yield "rsf"


def _helps(setting: Setting, zone: str, key: str) -> bool:
    if setting.is_worst_case and key not in ("split", "rsf") and setting.why_no_worst_case:
        return False
    try:
        changed = Setting(_changed_inputs(setting, key), setting.period)
        return _has_offer(changed, changed.area.zones[0] if key == "split" else zone)
    except StudyError:
        return False


def _changed_inputs(setting: Setting, key: str) -> Inputs:
    """Kept, as every zone and period may ask for them. The area is named, as another schedule may favour another."""
    inputs = setting.inputs
    if (Remedy, key) not in inputs.cache:
        change = {"least_cost": dispatched_anew, "split": split_into_zones}.get(key)
        tables = completed(inputs.tables | change(inputs.tables)) if change else inputs.tables
        options = inputs.options | {"area": setting.area.name, "algorithm": "fast"} | REMEDIES[key].options
        inputs.cache[Remedy, key] = Inputs(options, tables)
    return inputs.cache[Remedy, key]


def _has_offer(setting: Setting, zone: str) -> bool:
    """Of a whole MW; or in the worst case, at a domain above zero."""
    if setting.is_rsf:
        redispatch = setting.supply.redispatch(zone, setting.coordination, setting.imbalance_mw)
        return redispatch.is_manageable(0.0) and any(map(redispatch.is_manageable, (1.0, -1.0)))
    if setting.why_no_worst_case:
        return False
    return bool(largest_domain(setting.exposure(zone), time.monotonic() + TRIAL_SHARE * setting.zone_limit_s)[0])
