"""The balancing auction: conversion, clearing, prices and settlement, one quarter-hour at a time.

Read in this order:

1. `study`, `options`, `results`, `memory`: what goes in, what comes out, and what that takes.
2. `day`, `book`, `conversion`, `resources`, `market`: from tables to one period's market.
3. `period`, `islands`, `bands`: how a period is cleared.
4. `model`, `columns`, `auction`, `ties`, `circulation`: one round. `screening`, `search`, `tree`: its shortcuts.
5. `prices`, `supporting`, `missed_profit`, `price_space`: a round's prices.
6. `loop`: the paper's rounds. `best`, `paradox_free`, `price_bounds`, `escapes`: the search that follows them.
7. `counterfactuals`, `report`, `summary`, `caveats`, `export`: what is told of a result.
8. `audit`, `price_audit`, `ledger`: its checks. `synthetic`: a day to try it on.
"""

from workers.clearing.conversion import LIMITS
from workers.clearing.day import GROUPS, Day, activated_in, before, linked_ids
from workers.clearing.export import FORMATS, model_file
from workers.clearing.loop import SHORT_MW
from workers.clearing.market import HOURS
from workers.clearing.period import Method
from workers.clearing.report import SAME_PRICE
from workers.clearing.results import ACTIVATIONS, BALANCES, CONVERSION, FLOWS, PERIODS, SERVED, SETTLEMENT, STATUSES
from workers.clearing.study import STUDY
from workers.clearing.synthetic import european_day

__all__ = [
    "ACTIVATIONS",
    "BALANCES",
    "CONVERSION",
    "FLOWS",
    "FORMATS",
    "GROUPS",
    "HOURS",
    "LIMITS",
    "PERIODS",
    "SAME_PRICE",
    "SERVED",
    "SETTLEMENT",
    "SHORT_MW",
    "STATUSES",
    "STUDY",
    "Day",
    "Method",
    "activated_in",
    "before",
    "european_day",
    "linked_ids",
    "model_file",
]
