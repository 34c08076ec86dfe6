"""Where the choice of rule mattered: the best result against the paper's loop, and the use of tolerance bands."""

import pandas as pd

from apps.dashboards.clearing.common import cleared_periods
from apps.kit.blocks import Block, Link, Links, Note
from apps.kit.dashboard import Sweep
from apps.kit.pages import RunPage
from apps.kit.wording import HALF_CENT, number
from workers.clearing import HOURS, SHORT_MW, Method
from workers.phrases import counted, listed

BANDS = Sweep(
    "bands",
    "Compare the rules for tolerance bands",
    "Runs the scenario with the paper's free band, and with a band that takes only what blocks overshoot.",
    lambda options, values: {
        "Published band": {"tolerance": True, "tolerance_use": "published"},
        "Band for blocks": {"tolerance": True, "tolerance_use": "blocks"},
    },
)


def rule_notes(run: RunPage) -> list[Block]:
    return [*_against_the_loop(run), *_free_bands(run)]


def _against_the_loop(run: RunPage) -> list[Block]:
    periods = cleared_periods(run)
    if not ((periods["rounds"] > 1) | periods["repriced"] | periods["loop_repriced"]).any():
        return []
    if Method.of(run.options).best:
        return [Note(" ".join([*_savings(periods, run.options["price_cap"]), _proof(periods), *_withheld(periods)]))]
    if (most_eur := (periods["net_cost_eur"] - periods["first_round_cost_eur"]).sum()) < HALF_CENT:
        return []
    return [
        Note(
            f"This run uses the paper's loop, which removes every bid that loses money. That adds "
            f"{number(most_eur, '€')} to the cost of the first rounds. With the fast algorithm and Paradoxes set to "
            "Best, the search may win some of it back."
        )
    ]


def _savings(periods: pd.DataFrame, price_cap: float) -> list[str]:
    """Money and unserved need are told apart, since a MW at the price cap would drown every real saving."""
    saved_eur = periods["loop_cost_eur"] - periods["net_cost_eur"]
    rescued_mw = periods["loop_shortfall_mw"] - periods["shortfall_mw"]
    paid_eur = saved_eur - HOURS * price_cap * rescued_mw
    rescued = rescued_mw > SHORT_MW
    cheaper = ~rescued & (saved_eur >= HALF_CENT)
    dearer = saved_eur <= -HALF_CENT
    sentences = []
    if cheaper.any():
        sentences.append(
            f"Against the paper's loop, the best result saves {number(saved_eur[cheaper].sum(), '€')}, "
            f"in {counted(cheaper.sum(), 'period')}."
        )
    if rescued.any():
        change_eur = -paid_eur[rescued].sum()
        sentences.append(
            f"In {counted(rescued.sum(), 'period')} the best result serves "
            f"{number(HOURS * rescued_mw[rescued].sum(), 'MWh')} of firm need that the paper's loop leaves short, "
            f"for {number(abs(change_eur), '€')} {'more' if change_eur >= 0 else 'less'} at the bids' prices."
        )
    if dearer.any():
        sentences.append(
            f"In {counted(dearer.sum(), 'period')} the paper's loop is {number(-saved_eur[dearer].sum(), '€')} "
            "cheaper, but only by moving prices until no accepted bid loses."
        )
    if (lost := saved_eur.isna()).any():
        sentences.append(f"In {counted(lost.sum(), 'period')} the paper's loop comes to no result.")
    return sentences or ["The search found nothing cheaper than the paper's loop."]


def _proof(periods: pd.DataFrame) -> str:
    if periods["proved_best"].all():
        return "Every period is proved best." if len(periods) > 1 else "The result is proved best."
    proved = int(periods["proved_best"].sum())
    limits = "Search steps" + " and Time limit" * bool(periods["timed_out"].any())
    text = f"{proved or 'None'} of {counted(len(periods), 'period')} {'are' if proved > 1 else 'is'} proved best."
    if (gap_eur := periods["gap_eur"].sum()) >= HALF_CENT:
        text += f" At most {number(gap_eur, '€')} more could be saved."
    return f"{text} Raise {limits} in the options to search further."


def _withheld(periods: pd.DataFrame) -> list[str]:
    given = "The proof leaves out tolerance bands that would only have earned money."
    return [given] * bool(periods["withheld_bands"].any())


def _free_bands(run: RunPage) -> list[Block]:
    served = run.result("served")
    free = served[served["free_tolerance_mw"] > 0]
    if free.empty or run.options["tolerance_use"] == "blocks":
        return []
    effects = {"down": "supplied {} that nobody produced", "up": "took up {} that nobody consumed"}
    found = [
        f"in {listed(rows['zone'].unique(), 3)} "
        + effects[str(direction)].format(number(HOURS * rows["free_tolerance_mw"].sum(), "MWh"))
        for direction, rows in free.groupby("direction")
    ]
    text = (
        f"Tolerance bands {', and those '.join(found)}, in {counted(free['period'].nunique(), 'period')}. "
        "The paper's band is a free order, so it is used wherever that pays. "
        "With Tolerance use set to Blocks, a band takes only what a minimum volume overshoots."
    )
    return [Note(text, "warning"), Links([Link(BANDS.label, run.sweep_link(BANDS.slug))])]
