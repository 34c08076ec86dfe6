"""The pages that every study shares.

Read in this order:

1. `home`: the first page, with the examples.
2. `results`, `downloads`: a run's result, and its files.
3. `offers`, `what_if`: the forms that take it further.
"""
