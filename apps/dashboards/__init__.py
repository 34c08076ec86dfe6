"""Plotly figures and result pages, one package per study.

Read in this order:

1. `urls`, `views`, `tabs`, `forms`: the pages that every study shares.
2. `clearing`, `curves`, `hierarchical`, `distributed`, `microgrid`: each study's own.
3. `terms`, `periods`: the words that they explain, and how they open one period of a day.
"""
