"""The batches joined into the result tables: a period's means, then the totals of all periods."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from workers.curves.curve import SAME_MW
from workers.curves.worst_case.ties import tie_ranges
from workers.hierarchical import results
from workers.hierarchical.batch import long_table
from workers.hierarchical.designs import Design
from workers.hierarchical.setting import Setting
from workers.hierarchical.statistics import cost_gaps, design_means, overloaded_branches, totals, with_extra_cost
from workers.hierarchical.summary import summary, with_ranks
from workers.hierarchical.tie_bounds import tie_changes, within
from workers.hierarchical.tie_trials import suggestion_tables
from workers.study import Bundle, Inputs, Stages, joined
from workers.tables.schema import Tables

# The steps of the study
OFFER = "offer"
SAMPLES = "samples"
PERIODS = "periods"
TIES = "ties"


def combine(inputs: Inputs, stages: Stages) -> Bundle:
    setting = Setting.of(inputs)

    def outputs(step: str) -> list[Bundle]:
        return [output for stage in stages for output in stage if output.data["step"] == step]

    if outputs(PERIODS):
        tables = {table.name: joined(table, outputs(PERIODS)) for table in results.PER_PERIOD}
        offered = tables["designs"].groupby("design", sort=False)["offered"].any()
        given = {name: {"offered": offered[name]} for name in setting.designs}
        overall = with_ranks(design_means(tables["samples"], results.COST_GAPS.frame(), given))
    else:
        tables = period_tables(setting, outputs(OFFER), outputs(SAMPLES))
        overall = tables["designs"]
    tables["totals"] = totals(tables["samples"], overall, setting.options["hours"])
    tables |= suggestion_tables(inputs, tables["tie_changes"], [output.data for output in outputs(TIES)])
    if not setting.period:  # programs read its rows as pairs
        tables["filtered_bids"] = tables["filtered_bids"].drop(columns="period")
    return Bundle(summary(inputs, tables, overall), {table.name: tables[table.name] for table in results.RESULTS})


def period_tables(setting: Setting, offered: Sequence[Bundle], batches: Sequence[Bundle]) -> Tables:
    """From the outputs of a period's two steps."""
    tables = {table.name: joined(table, [*offered, *batches]) for table in results.PER_SAMPLE}
    tables["samples"] = with_extra_cost(tables["samples"])
    given = {
        name: _about_the_offer(setting, design, [made.data for made in offered if made.data["design"] == name], tables)
        for name, design in setting.designs.items()
    }
    gaps = cost_gaps(tables["samples"])
    means = with_ranks(design_means(tables["samples"], gaps, given))
    withheld = [pair for output in offered for pair in output.data["withheld"]]
    imbalance_mw = setting.samples.imbalance_mw(range(len(setting.samples)))
    ratings = pd.DataFrame({"rating_mw": setting.grid.rating_mw}, setting.grid.branch_names)
    tables |= {
        "designs": means,
        "cost_gaps": gaps,
        "overloads": overloaded_branches(tables["sample_overloads"], means, ratings),
        "filtered_bids": results.FILTERED_BIDS.frame(
            {"bid": setting.bids["bid"].iloc[bid], "limit": limit} for bid, limit in withheld
        ),
        "node_imbalances": long_table(
            results.NODE_IMBALANCES,
            setting.samples.names,
            setting.grid.node_names,
            imbalance_mw != 0,
            imbalance_mw=imbalance_mw,
        ),
    }
    return {name: frame.assign(period=setting.period) for name, frame in tables.items()}


def _about_the_offer(setting: Setting, design: Design, made: list[dict[str, Any]], tables: Tables) -> dict[str, Any]:
    """The columns of `designs` that the samples do not tell. A worst case has an output for each zone."""
    notes = dict.fromkeys(note for output in made for note in output["notes"])
    found = {"note": " ".join(notes), "offered": _made_offer(setting, design, made[0], tables), **made[0]["fit"]}
    if design.method == "worst_case":
        found["domain"] = min(output["fit"].get("domain", design.domain) for output in made)
        change_mw = tie_changes(tables["tie_changes"], design.name).to_numpy()
        ranges_mw = tie_ranges(setting.area, found["domain"])
        held = within(change_mw * setting.area.tie_sign, *ranges_mw).mean() if change_mw.size else math.nan
        found["within_domain_pct"] = 100 * held
    return found


def _made_offer(setting: Setting, design: Design, made: dict[str, Any], tables: Tables) -> bool:
    """Whether anything of the area could be traded."""
    if not design.offers_curves:
        return bool(setting.own.sum() > len(np.flatnonzero(setting.own[[bid for bid, _ in made["withheld"]]])))
    curves = tables["offer_curves"]
    has_range = (curves["export_mw"][curves["design"] == design.name].abs() > SAME_MW).any()
    return bool(has_range) and made["fit"].get("border_factor") != 0
