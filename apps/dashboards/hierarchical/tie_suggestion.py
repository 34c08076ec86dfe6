"""The tie bounds that a run suggests for a source of flows and a share, and what is known of them."""

from dataclasses import dataclass

import pandas as pd

from apps.dashboards.hierarchical.common import labels_of
from apps.kit.blocks import Block
from apps.kit.pages import RunPage
from workers.hierarchical import HISTORY, Ties, bounds_table, fitted_bounds, tie_changes
from workers.study import Bundle, Inputs
from workers.tables.inputs import TIE_BOUNDS

TRYING = "Trying the bounds out with the worst case"


@dataclass
class Suggestion:
    changes: pd.DataFrame  # samples, or times of the history, × ties
    ties: Ties
    bounds: pd.DataFrame  # as the table `tie_bounds`, in the order of `changes`
    applied_pct: float | None = None
    applied_samples: float = 0
    note: str = ""
    pending: Block | None = None  # while they are tried out; the bounds are then a plain fit


def source_labels(run: RunPage) -> dict[str, str]:
    labels = labels_of(run) | {HISTORY: "The history of flows"}
    return {name: labels[name] for name in run.result("tie_coverage")["design"]}


def suggestion(run: RunPage, source: str, share: float) -> Suggestion:
    """What the run itself tried out, or else what a worker now does."""
    ties = Ties(Inputs(run.options | {"area": run.summary["area"]}, run.inputs.tables))
    changes = ties.history_mw() if source == HISTORY else tie_changes(run.result("tie_changes"), source)
    plain = fitted_bounds(ties, changes, share)
    stored = run.rows("tie_coverage", design=source).iloc[0]
    if share == run.options["coverage"] and pd.notna(stored["applied_pct"]):
        bounds = run.rows("suggested_tie_bounds", design=source)[TIE_BOUNDS.names]
        found = stored[["applied_pct", "applied_samples", "note"]].to_dict()
    else:
        asked = {"design": source, "coverage": share, "bounds": plain.to_numpy().tolist()}
        if not isinstance(tried := run.detail("tie_bounds", asked, TRYING), Bundle):
            return Suggestion(changes, ties, plain, pending=tried)
        found = dict(tried.data)
        bounds = bounds_table(found.pop("bounds") or [])
    in_order = TIE_BOUNDS.merged(plain, bounds).set_index("branch").loc[plain["branch"]].reset_index()
    return Suggestion(changes, ties, in_order, **found)
