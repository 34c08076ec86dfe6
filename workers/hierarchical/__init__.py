"""The hierarchical chain: offer, clear, disaggregate, price and settle, for each design and sample.

Read in this order:

1. `study`, `options`, `designs`, `results`: what goes in and what comes out.
2. `setting`, `sampling`, `sensitivities`, `dc_links`: what every design and sample shares.
3. `chain`, `balanced_sample`: one design's way through one sample. Its steps follow.
4. `offers`, `filtering`: what the area offers. `platform`, `shortcut`: the zonal market.
5. `disaggregation`, `pricing`: delivery within the area's limits, and its node prices.
6. `settlement`, `accounts`: who pays whom, and a sample's measures.
7. `batch`, `statistics`, `tie_bounds`, `report`, `caveats`: from samples to result tables.
8. `reading`, `audit`: those tables read back, and their checks.
"""

from workers.hierarchical.designs import DESIGNS, Design, chosen_designs
from workers.hierarchical.offers import Offers, offers_of
from workers.hierarchical.options import COVERAGE, SAMPLES, SEED
from workers.hierarchical.results import interval_name
from workers.hierarchical.setting import Setting
from workers.hierarchical.statistics import NOTICEABLE_MW
from workers.hierarchical.study import STUDY
from workers.hierarchical.tie_bounds import held_out_share, suggest_bounds, tie_changes, within

__all__ = [
    "COVERAGE",
    "DESIGNS",
    "NOTICEABLE_MW",
    "SAMPLES",
    "SEED",
    "STUDY",
    "Design",
    "Offers",
    "Setting",
    "chosen_designs",
    "held_out_share",
    "interval_name",
    "offers_of",
    "suggest_bounds",
    "tie_changes",
    "within",
]
