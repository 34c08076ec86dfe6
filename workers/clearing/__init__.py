"""The balancing auction: conversion, clearing, prices and settlement, one quarter-hour at a time.

Read in this order:

1. `study`, `options`, `results`: what goes in and what comes out.
2. `day`, `book`, `conversion`, `resources`, `market`: from tables to one period's market.
3. `period`, `islands`, `bands`: how a period is cleared.
4. `model`, `columns`, `auction`, `ties`, `circulation`: one round. `screening`, `search`, `tree`: its shortcuts.
5. `prices`, `supporting`, `missed_profit`, `price_space`: a round's prices.
6. `loop`: the paper's rounds. `best`, `paradox_free`, `price_bounds`, `escapes`: the search that follows them.
7. `counterfactuals`, `report`, `summary`, `caveats`, `export`: what is told of a result.
8. `audit`, `price_audit`, `ledger`: its checks.
"""
