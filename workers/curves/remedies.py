"""Where a zone has nothing to offer: the one change that is most likely to give it something."""

import numpy as np

from workers.curves.setting import Setting
from workers.curves.worst_case import ZoneCurve
from workers.curves.worst_case.ties import why_no_worst_case
from workers.grid.least_cost import is_one_snapshot

SOME_ROOM = 0.05
ADVICE = {
    "tolerate": "To offer all the same, set existing_overloads to tolerate.",
    "fit_domain": "With fit_domain, each zone gets its largest.",
    "min_room": f"A min_room of {SOME_ROOM:g} would leave some room on limits that the schedule fills.",
    "least_cost": "Generators dispatched at least cost within the ratings would leave some room.",
    "split": "",
    "rsf": "",
}


def remedy(setting: Setting, found: ZoneCurve) -> str:
    """A key of ADVICE, or "" if only other inputs can help."""
    security = setting.security
    if setting.is_worst_case and why_no_worst_case(setting.area, setting.options["domain"]):
        grid = setting.grid
        can_split = len(set(grid.zone)) == 1 and len(grid.nodes) > 5 and np.isfinite(grid.rating_mw).any()
        return "split" if can_split else "rsf"
    if found.largest_domain and not setting.options["fit_domain"]:
        return "fit_domain"
    if setting.overloaded_count and not security.tolerates_overloads:
        return "tolerate"
    if setting.overloaded_count and is_one_snapshot(setting.grid.tables):
        return "least_cost"
    return "min_room" if (security.area or security.tolerates_overloads) and not security.min_room else ""
