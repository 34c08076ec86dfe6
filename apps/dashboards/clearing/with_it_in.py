"""What a period would have been with a rejected block in, in a sentence."""

import numpy as np
import pandas as pd

from apps.kit.wording import HALF_CENT, number
from workers.clearing import SHORT_MW
from workers.phrases import listed


def with_it_in(found: pd.Series) -> str:
    """From its row of the counterfactuals."""
    extra_eur, short_mw = found["extra_cost_eur"], found["extra_shortfall_mw"]
    if np.isnan(extra_eur):
        return "No activation that balances the zones has room for it."
    opening = "With it in" if found["cheapest"] else "With it in and the other rejected blocks still out"
    if short_mw > SHORT_MW:
        return f"{opening}, {number(short_mw, 'MW')} more firm need would have been unserved."
    if extra_eur >= HALF_CENT:
        costs = f"{number(found['net_cost_eur'], '€')}, which is {number(extra_eur, '€')} more"
        return f"{opening}, the period's net cost would have been {costs}."
    if short_mw < -SHORT_MW:
        gain = f"{number(-short_mw, 'MW')} more firm need would have been served"
    elif extra_eur <= -HALF_CENT:
        gain = f"the period would have cost {number(-extra_eur, '€')} less"
    else:
        gain = "the period would have cost the same"
    if found["losers"]:
        losers = found["losers"].split("|")
        losers = ["it"] * (found["bid"] in losers) + [name for name in losers if name != found["bid"]]
        return f"{opening}, {gain}, but {listed(losers, 3)} would have lost {number(found['loss_eur'], '€')}."
    if extra_eur <= -HALF_CENT:
        return f"{opening}, {gain}, but no prices go with the use that it makes of a tolerance band."
    return f"{opening}, {gain}. Such a tie goes to the least cross-border flow, and is then drawn by lot."
