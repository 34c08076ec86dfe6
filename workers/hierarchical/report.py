"""The batches joined into the result tables, with the means, the suggested tie bounds and the summary."""

import math
from typing import Any

import numpy as np
import pandas as pd

from workers.curves.worst_case.ties import tie_ranges
from workers.hierarchical import results
from workers.hierarchical.batch import long_table
from workers.hierarchical.caveats import caveats
from workers.hierarchical.designs import Design
from workers.hierarchical.setting import Setting
from workers.hierarchical.statistics import cost_gaps, design_means, overloaded_branches, with_extra_cost
from workers.hierarchical.tie_bounds import held_out_share, suggest_bounds, tie_changes, within
from workers.study import Bundle, Inputs, Stages, joined
from workers.tables.schema import Tables

SUMMARY_COLUMNS = (
    "samples system_cost_eur_per_h extra_cost_eur_per_h area_overload_mw area_overloaded_pct system_overload_mw "
    "shortfall_mw tso_position_eur"
).split()


def combine(inputs: Inputs, stages: Stages) -> Bundle:
    setting, offered = Setting.of(inputs), stages[0]
    grid, outputs = setting.grid, [*offered, *stages[1]]
    tables = {table.name: joined(table, outputs) for table in results.PER_SAMPLE}
    tables["samples"] = with_extra_cost(tables["samples"])
    changes = {name: tie_changes(tables["tie_changes"], name) for name in setting.designs}

    notes = {name: dict[str, None]() for name in setting.designs}
    for output in offered:
        notes[output.data["design"]] |= dict.fromkeys(output.data["notes"])
    given = {
        name: {"note": " ".join(notes[name]), "within_domain_pct": _within_domain_pct(setting, design, changes[name])}
        for name, design in setting.designs.items()
    }
    gaps = cost_gaps(tables["samples"])
    means = design_means(tables["samples"], gaps, given)
    in_area = np.isin(np.arange(len(grid.branches)), setting.area.branches)
    branches = pd.DataFrame({"in_area": in_area, "rating_mw": grid.rating_mw}, grid.branch_names)
    withheld = [pair for output in offered for pair in output.data["withheld"]]
    imbalance_mw = setting.samples.imbalance_mw(range(len(setting.samples)))
    tables |= {
        "designs": means,
        "cost_gaps": gaps,
        "overloads": overloaded_branches(tables["branch_flows"], means, branches),
        "filtered_bids": results.FILTERED_BIDS.frame(
            {"bid": setting.bids["bid"].iloc[bid], "limit": limit} for bid, limit in withheld
        ),
        "node_imbalances": long_table(
            results.NODE_IMBALANCES,
            setting.samples.names,
            grid.node_names,
            imbalance_mw != 0,
            imbalance_mw=imbalance_mw,
        ),
        **_suggestions(changes, setting.options["coverage"]),
    }
    return Bundle(_summary(inputs, setting, tables), {table.name: tables[table.name] for table in results.RESULTS})


def _within_domain_pct(setting: Setting, design: Design, change_mw: pd.DataFrame) -> float:
    if design.method != "worst_case" or change_mw.empty:
        return math.nan
    return 100 * within(change_mw.to_numpy() * setting.area.tie_sign, *tie_ranges(setting.area, design.domain)).mean()


def _suggestions(changes: dict[str, pd.DataFrame], share: float) -> Tables:
    bounds, coverage = [], []
    for design, frame in changes.items():
        if frame.empty:
            continue
        change_mw = frame.to_numpy()
        low_mw, high_mw = suggest_bounds(change_mw, share)
        bounds += [
            {"design": design, "branch": branch, "min_change_mw": low, "max_change_mw": high}
            for branch, low, high in zip(frame.columns, low_mw, high_mw, strict=True)
        ]
        fitted, fresh = within(change_mw, low_mw, high_mw).mean(), held_out_share(change_mw, share)
        coverage.append({"design": design, "fitted_pct": 100 * fitted, "fresh_pct": 100 * fresh})
    return {
        "suggested_tie_bounds": results.SUGGESTED_TIE_BOUNDS.frame(bounds),
        "tie_coverage": results.TIE_COVERAGE.frame(coverage),
    }


def _summary(inputs: Inputs, setting: Setting, tables: Tables) -> dict[str, Any]:
    means = tables["designs"].set_index("design")[SUMMARY_COLUMNS]
    return {
        "area": setting.area.name,
        "hub": setting.grid.node_names[setting.book.hub(setting.options["hub"])],
        "period": setting.period,
        "samples": len(setting.samples),
        "drawn": bool(setting.samples.drawn),
        "designs": means.astype(object).where(means.notna(), None).to_dict("index"),
        "warnings": caveats(inputs, setting, tables),
    }
