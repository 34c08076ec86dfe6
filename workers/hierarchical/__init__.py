"""The hierarchical chain: offer, clear, disaggregate, price and settle, for each design and sample.

Read in this order:

1. `study`, `options`, `designs`, `results`, `memory`: what goes in, what comes out, and what that takes.
2. `setting`, `sampling`, `sensitivities`, `dc_links`: what every design and sample shares.
3. `chain`, `balanced_sample`: one design's way through one sample. Its steps follow.
4. `offers`, `filtering`, `border_factor`: what the area offers, and over how much of its borders.
   `platform`, `shortcut`: the zonal market. `nodal_platform`: the same with the area's limits in it.
5. `activation`, `disaggregation`, `pricing`: delivery within the area's limits, and its node prices.
6. `overloads`, `settlement`, `tso_opportunity`, `accounts`: what is overloaded, who pays whom, a sample's measures.
7. `batch`, `statistics`, `ranking`, `report`, `summary`, `caveats`: from samples to result tables and a verdict.
8. `tie_bounds`, `tie_history`, `tie_trials`: bounds for the worst case, fitted to flows and then tried out.
9. `reading`, `audit`: the result tables read back, and their checks.
"""

from workers.hierarchical.designs import ALL_DESIGNS, DESIGNS, Design, chosen_designs
from workers.hierarchical.offers import Offers, offers_of
from workers.hierarchical.options import COVERAGE, SAMPLES, SEED
from workers.hierarchical.ranking import best_designs, made_offer, ranks, unsafe_pct
from workers.hierarchical.results import TOTALS, interval_name
from workers.hierarchical.setting import Setting
from workers.hierarchical.statistics import NOTICEABLE_MW
from workers.hierarchical.study import STUDY
from workers.hierarchical.summary import by_design
from workers.hierarchical.tie_bounds import tie_changes, within
from workers.hierarchical.tie_history import HISTORY, Ties
from workers.hierarchical.tie_trials import bounds_table, fitted_bounds

__all__ = [
    "ALL_DESIGNS",
    "COVERAGE",
    "DESIGNS",
    "HISTORY",
    "NOTICEABLE_MW",
    "SAMPLES",
    "SEED",
    "STUDY",
    "TOTALS",
    "Design",
    "Offers",
    "Setting",
    "Ties",
    "best_designs",
    "bounds_table",
    "by_design",
    "chosen_designs",
    "fitted_bounds",
    "interval_name",
    "made_offer",
    "offers_of",
    "ranks",
    "tie_changes",
    "unsafe_pct",
    "within",
]
