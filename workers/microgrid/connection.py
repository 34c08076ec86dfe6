"""A load that no schedule of the battery keeps within the connection's limits, named with its time."""

import numpy as np

from workers.microgrid.options import option_error
from workers.microgrid.site import Site
from workers.microgrid.terms import Terms
from workers.tables.problems import Problem

ROUNDING = 1e-7


def limit_problems(site: Site, terms: Terms, load_kw: np.ndarray, soe_kwh: float | None, cyclic: bool) -> list[Problem]:
    """`soe_kwh` is the state at the start; None leaves it free."""
    low_kw, high_kw = terms.grid_range_kw
    beyond_kw = np.maximum(load_kw - high_kw, low_kw - load_kw)
    if not (beyond_kw > ROUNDING).any():
        return []
    if len(steps := np.flatnonzero(beyond_kw > terms.battery_kw + ROUNDING)):
        more = f" So it is in {len(steps) - 1:,} more quarter-hours." * (len(steps) > 1)
        return _problem(
            site, terms, load_kw, steps[0], f"by more than the battery's {terms.battery_kw:g} kW can make up.{more}"
        )
    most_kwh = terms.most_stored_kwh(np.minimum(high_kw - load_kw, terms.battery_kw))
    least_kwh = terms.least_stored_kwh(np.maximum(low_kw - load_kw, -terms.battery_kw))
    emptiest_kwh, fullest_kwh = (0, terms.battery_kwh) if soe_kwh is None else (soe_kwh, soe_kwh)
    for k in np.tile(np.arange(len(site)), 1 + cyclic).tolist():
        emptiest_kwh = max(emptiest_kwh + least_kwh[k], 0)
        fullest_kwh = min(fullest_kwh + most_kwh[k], terms.battery_kwh)
        if emptiest_kwh > fullest_kwh + ROUNDING:
            state = "empty" if load_kw[k] > high_kw else "full"
            return _problem(site, terms, load_kw, k, f"and a battery of {terms.battery_kwh:g} kWh is {state} by then.")
    if cyclic and (most_kwh.sum() < -ROUNDING or least_kwh.sum() > ROUNDING):
        step = int(np.argmax(load_kw if most_kwh.sum() < 0 else -load_kw))
        return _problem(site, terms, load_kw, step, "and the other hours leave the battery no room to recover.")
    return []


def _problem(site: Site, terms: Terms, load_kw: np.ndarray, step: int, cause: str) -> list[Problem]:
    imports = load_kw[step] > terms.grid_range_kw[1]
    name, verb = ("import_limit_kw", "draws") if imports else ("export_limit_kw", "feeds in")
    message = f"At {site.times[step]:%Y-%m-%d %H:%M %Z} the site {verb} {abs(load_kw[step]):,.5g} kW."
    return option_error(name, f"{message} That is beyond the limit of {getattr(terms, name):g} kW, {cause}").problems
