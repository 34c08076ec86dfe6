"""What a worker computes. Nothing here imports Django, or prints.

Read in this order:

1. `study`, `audit`, `errors`: what every study offers, how it checks itself, and how it may fail.
   `memory`, `machine`: what a run will hold, what it may, and the refusal of one that would not fit.
2. `registry`, `runner`, `packing`: the kinds of study, running one on this machine, and storing its parts.
3. `tables`, `intake`: the input tables, from files to checked frames.
4. `solver`, `grid`: what the studies build on.
5. `clearing`, `curves`, `distributed`, `microgrid`: a package for each study. `hierarchical` builds on the first three.
6. `phrases`, `reference`: wording for messages, and the reference page.

`released` keeps the names that have moved, by means of `aliases`.
"""

import logging

from workers import released  # noqa: F401

logging.getLogger(__name__).addHandler(logging.NullHandler())
