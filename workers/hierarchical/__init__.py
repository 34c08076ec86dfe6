"""The hierarchical chain: offer, clear, disaggregate, price and settle, for each design and sample."""
