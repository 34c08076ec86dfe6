"""Pictures of zones and grids, which every study shares.

Read in this order:

1. `picture`: points and links, and a grid as those.
2. `zones`: zones with the flows on their borders.
3. `traces`: both as Plotly traces.
4. `maps`: the projection and the outlines, where places are known.
"""
