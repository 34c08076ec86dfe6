"""Pictures of zones and grids, which every study shares.

Read in this order:

1. `picture`: points and links, and a grid as those.
2. `zones`: zones with the flows on their borders.
3. `scenes`, `maps`: where the points stand, on a plain sheet or on a map.
4. `traces`: points and links as Plotly traces.
"""
