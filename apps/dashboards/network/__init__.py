"""Pictures of zones and grids, which every study shares, and the page of a stored network."""
