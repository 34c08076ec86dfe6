"""Bid books: bids, TSO needs, units and imbalances.

Read in this order:

1. `models`: its tables.
2. `overview`: its merit order, drawn.
"""
