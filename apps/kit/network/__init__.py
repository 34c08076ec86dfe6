"""Pictures of zones and grids, which every study shares."""
