"""Zones, borders, nodes, branches and line groups."""
