"""One reader for each file format.

Read in this order:

1. `grid_file`, `grid_zones`, `matpower`, `matlab`, `psse`: grids.
2. `market_documents`, `areas`: what IEC 62325 documents share.
3. `bid_documents`, `bid_series`, `bid_export`, `regelleistung`: bids, read and written.
4. `day_ahead`: prices.
"""
