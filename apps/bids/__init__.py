"""Bid books: bids, TSO needs, units and imbalances."""
