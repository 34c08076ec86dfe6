"""One reader for each file format of the markets.

Read in this order:

1. `areas`, `outlines`: the codes and shapes of bidding zones.
2. `market_documents`: what IEC 62325 documents share.
3. `bid_documents`, `bid_series`, `bid_updates`, `bid_names`, `stored_bids`, `reserves`, `bid_export`, `regelleistung`:
   bids, read and written.
4. `day_ahead`: prices.
"""
