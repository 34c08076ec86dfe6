"""Meter exports, prices and activated volumes in any layout, known by what their columns hold.

Read in this order:

1. `finding`, `reader`: which sheets are series, and what becomes of them.
2. `kinds`, `reshaping`, `blocks`, `day_rows`, `nem12`: where in a sheet the table is, whatever its shape.
3. `time_columns`, `timing`, `zone_clues`: when each row starts, and how long it lasts.
4. `words`, `channels`: the series in a table's columns and rows, and what their labels say.
5. `roles`, `rivals`, `running_totals`, `meter_units`, `meters`: from a meter's registers to mean power.
6. `overlaps`, `profile`, `solar`, `gaps`: from several files to one profile.
7. `prices`, `volumes`, `reserve_prices`: day-ahead prices, activated volumes as needs, and the reserve market.
8. `preview`: what a user can hold against a bill.
"""
