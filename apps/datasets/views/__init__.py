"""The pages of networks, bid books and sites, and of their rows.

Read in this order:

1. `sets`: a dataset as a whole.
2. `tables`: its rows.
"""
