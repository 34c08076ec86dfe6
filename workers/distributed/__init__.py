"""Distributed balancing: zones solve their own grids, and a master picks the exchanges from their cuts."""
