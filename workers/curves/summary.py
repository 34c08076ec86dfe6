"""The headline figures of a run of offer curves."""

import json
from typing import Any

import pandas as pd

from workers.curves.caveats import caveats, caveats_of_a_day, caveats_of_the_inputs
from workers.curves.reading import offers_nothing
from workers.curves.setting import Setting, StudiedDay
from workers.grid import Area
from workers.grid.bids import conditional_count, period_warnings, standing_bids
from workers.phrases import counted
from workers.study import Inputs
from workers.tables.schema import Tables


def summary(inputs: Inputs, tables: Tables, caveats_by_period: dict[str, dict[str, str]]) -> dict[str, Any]:
    """For one period, `zones` is the table `overview`. For a day it holds what each zone can offer throughout."""
    studied = StudiedDay.of(inputs)
    setting = Setting.of(inputs)
    options = inputs.options
    overview = tables["overview"]
    is_day = len(studied.periods) > 1
    hubs = overview["hub"][overview["hub"] != ""].unique()
    bids = _studied_bids(inputs, studied) if is_day else setting.book.nodal_bids.rows
    warnings = caveats_of_a_day(overview, caveats_by_period) if is_day else caveats(setting, overview)
    return {
        "area": studied.area,
        "method": setting.method,
        "coordination": setting.coordination,
        "hub": hubs[0] if len(hubs) == 1 else None,
        "domain": options["domain"] if setting.is_worst_case else None,
        "fit_domain": setting.is_worst_case and options["fit_domain"],
        "breakpoints": setting.breakpoints,
        "sample": setting.sample or None,
        "period": "all" if is_day else setting.period,
        "periods": len(studied.periods),
        "security": options["security"],
        "algorithm": options["algorithm"],
        "tie_lines": len((Area(studied.day.grid, studied.area) if is_day else setting.area).tie_lines),
        "bids": len(bids),
        "bids_treated_as_divisible": conditional_count(bids),
        "bids_withheld": int(tables["bid_safety"]["withheld"].sum()),
        "zones": json.loads((_over_the_day(overview) if is_day else overview).to_json(orient="records")),
        "warning_label": _warning_label(overview),
        "notes": [_security_note(setting, tables)],
        "warnings": warnings + caveats_of_the_inputs(inputs, studied, tables) + period_warnings(inputs.tables, options),
    }


def _studied_bids(inputs: Inputs, studied: StudiedDay) -> pd.DataFrame:
    """The area's bids, once for each period in which they stand."""
    bids = inputs.tables["bids"]
    bids = bids[bids["zone"].isin(studied.zones) & ((bids["node"] != "") | (inputs.options["method"] == "merit_order"))]
    return pd.concat(standing_bids(bids, period) for period in studied.periods)


def _over_the_day(overview: pd.DataFrame) -> pd.DataFrame:
    by_zone = overview.assign(without=offers_nothing(overview)).groupby("zone", as_index=False)
    return by_zone.agg(
        offered=("offered", "all"),
        periods_without_offer=("without", "sum"),
        down_mw=("down_mw", "min"),
        up_mw=("up_mw", "min"),
        mean_down_mw=("down_mw", "mean"),
        mean_up_mw=("up_mw", "mean"),
        fixed_cost_eur_per_h=("fixed_cost_eur_per_h", "max"),
    )


def _warning_label(overview: pd.DataFrame) -> str:
    """What the run's badge says in place of its success."""
    without = offers_nothing(overview)
    return "No offer" if without.all() else "Some offers missing" if without.any() else ""


def _security_note(setting: Setting, tables: Tables) -> str:
    if setting.method == "merit_order":
        return "The merit order ignores the grid, so these offers are not secure."
    if not setting.security.area:
        return "These offers hold on the intact grid only. With security = n-1 they hold after any single outage too."
    violated = tables["violations"].query("contingency != ''")[["limit", "contingency"]].drop_duplicates()
    skipped = tables["skipped_contingencies"]["contingency"].nunique()
    return (
        f"These offers hold under N-1. Before any bid, the schedule has {counted(len(violated), 'violation')} after an "
        f"outage (see violations), and {counted(skipped, 'outage')} could not be studied (see skipped_contingencies)."
    )
