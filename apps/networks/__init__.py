"""Zones, borders, nodes, branches and line groups.

Read in this order:

1. `models`, `services`: its tables, and borders derived from tie lines.
2. `overview`, `views`, `urls`: its picture, and the page that derives them.
"""
