"""Ways from a comparison to the next one."""

from dataclasses import replace

from apps.dashboards.curves.changes import CHANGE, CHANGES, SCOPES
from apps.dashboards.hierarchical.tie_suggestion import source_labels, suggestion
from apps.dashboards.hierarchical.ties import usual_source
from apps.kit.dashboard import Action, NewScenario, Values
from apps.kit.pages import RunPage
from workers.errors import StudyError
from workers.hierarchical import COVERAGE, SAMPLES, SEED
from workers.tables import Field

FRESH = (
    replace(SAMPLES, help="How many samples to draw, from the nodes' loads.", default=200),
    replace(SEED, help="Blank: one more than this run's, which gives samples that it has not seen.", default=None),
)


def _fresh(run: RunPage, values: Values) -> Values:
    seed = run.options["seed"] + 1 if values["seed"] is None else values["seed"]
    return {"area": run.summary["area"], "samples": values["samples"], "seed": seed}


def _apply_tie_bounds(run: RunPage, values: Values) -> NewScenario:
    if not (sources := source_labels(run)):
        raise StudyError(f"No flow on a tie line of {run.summary['area']} was seen, so there are no bounds to apply.")
    source = values["design"] or usual_source(list(sources))
    source = {label: name for name, label in sources.items()}.get(source, source)
    if source not in sources:
        raise StudyError(f"This run has no flows of a design {source!r}. Choose from: {', '.join(sources)}.")
    share = values["coverage"] or run.options["coverage"]
    found = suggestion(run, source, share)
    designs = list(dict.fromkeys([*run.options["designs"], "worst_case"]))
    settings = _fresh(run, values) | {"designs": designs, "domains": [], "coverage": share}
    name = f"{run.summary['area']} with tie bounds for {100 * share:g} % of samples"
    return NewScenario(name + ", not tried out" * (found.applied_pct is None), settings, {"tie_bounds": found.bounds})


def _redraw(run: RunPage, values: Values) -> NewScenario:
    settings = _fresh(run, values)
    return NewScenario(f"{settings['area']} on {values['samples']:,} drawn samples, seed {settings['seed']}", settings)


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
        Field(
            "design", "text", "Whose tie flows the bounds are fitted to. If not set: the history, or the worst case."
        ),
        *FRESH,
    ),
    menus=lambda run: {"design": source_labels(run)},
    opens="ties",
)
REDRAW = Action("redraw", "Draw other samples", "Starts the same comparison on freshly drawn samples.", _redraw, FRESH)
WIDEN = replace(
    CHANGE,
    fields=(replace(CHANGE.fields[0], choices=tuple(SCOPES)),),
    menus=lambda run: {"change": {key: CHANGES[key].label for key in SCOPES}},
)
