"""What networks, bid books and sites share: named sets of tables, stored as rows.

Read in this order:

1. `models`, `kinds`: a dataset, its frozen tables, and the kinds that the apps above register.
2. `services`, `bulk`, `frozen`, `rows`: changes to whole tables and to single rows.
3. `urls`, `views`, `forms`, `display`: the pages.
"""
