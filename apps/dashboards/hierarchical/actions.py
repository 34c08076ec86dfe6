"""Ways from a comparison to the next one."""

from dataclasses import replace

import pandas as pd

from apps.dashboards.hierarchical.common import labels_of
from apps.dashboards.hierarchical.ties import designs_with_ties, usual_source
from apps.kit.dashboard import Action, NewScenario, Values
from apps.kit.pages import RunPage
from workers.errors import StudyError
from workers.hierarchical import COVERAGE, SAMPLES, SEED, suggest_bounds, tie_changes
from workers.tables import Field
from workers.tables.inputs import TIE_BOUNDS

FRESH = (
    replace(SAMPLES, help="How many samples to draw, from the nodes' loads.", default=200),
    replace(SEED, help="Blank: one more than this run's, which gives samples that it has not seen.", default=None),
)


def _fresh(run: RunPage, values: Values) -> Values:
    seed = run.options["seed"] + 1 if values["seed"] is None else values["seed"]
    return {"area": run.summary["area"], "samples": values["samples"], "seed": seed}


def _apply_tie_bounds(run: RunPage, values: Values) -> NewScenario:
    if not (names := designs_with_ties(run)):
        raise StudyError(f"No flow on a tie line of {run.summary['area']} was seen, so there are no bounds to apply.")
    source = values["design"] or usual_source(names)
    source = {label: name for name, label in labels_of(run).items()}.get(source, source)
    if source not in names:
        raise StudyError(f"This run has no flows of a design {source!r}. Choose from: {', '.join(names)}.")
    share = values["coverage"] or run.options["coverage"]
    changes = tie_changes(run.result("tie_changes"), source)
    low_mw, high_mw = suggest_bounds(changes.to_numpy(), share)
    bounds = pd.DataFrame({"branch": changes.columns, "min_change_mw": low_mw, "max_change_mw": high_mw})
    designs = list(dict.fromkeys([*run.options["designs"], "worst_case"]))
    settings = _fresh(run, values) | {"designs": designs, "domains": [], "coverage": share}
    name = f"{run.summary['area']} with tie bounds for {100 * share:g} % of samples"
    return NewScenario(name, settings, {"tie_bounds": TIE_BOUNDS.frame(bounds)})


def _redraw(run: RunPage, values: Values) -> NewScenario:
    return NewScenario(f"{run.summary['area']} on {values['samples']:,} drawn samples", _fresh(run, values))


APPLY_TIE_BOUNDS = Action(
    "apply-tie-bounds",
    "Apply suggested tie bounds",
    "Starts a new scenario whose worst case uses the suggested bounds, on freshly drawn samples. Its page of tie "
    "bounds shows how many of those they cover.",
    _apply_tie_bounds,
    (
        replace(
            COVERAGE,
            help="The share of samples that the bounds are to hold, such as 0.9. Blank: as in this run.",
            default=None,
        ),
        Field("design", "text", "Whose tie flows the bounds are fitted to. If not set: the worst case, if run."),
        *FRESH,
    ),
    menus=lambda run: {"design": {name: labels_of(run)[name] for name in designs_with_ties(run)}},
    opens="ties",
)
REDRAW = Action("redraw", "Draw other samples", "Starts the same comparison on freshly drawn samples.", _redraw, FRESH)
