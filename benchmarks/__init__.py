"""Speed and memory, each measured as a ratio within one run. docs/figures.md has the commands."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the product runs
