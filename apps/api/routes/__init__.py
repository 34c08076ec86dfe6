"""The routes, one module for each kind of object.

Read in this order:

1. `catalogue`, `accounts`: what is on offer, and to whom.
2. `datasets`, `scenarios`: inputs.
3. `jobs`, `uploads`, `runs`, `results`: work, and what comes of it.
"""
