"""Grids in other tools' formats. Each reader fills a `GridFile`, which one shared path turns into tables.

Read in this order:

1. `recognition`: which files hold a grid, and in which format.
2. `grid_file`, `costs`, `records`: what a reader fills, and what with.
3. `topology`, `balance`, `grid_zones`, `tabulate`: from there to the tables.
4. `snapshots`, `periods`: several snapshots of one grid as a day.
5. `matpower`, `matlab`, `matpower_binary`: MATPOWER.
6. `psse`, `psse_records`, `psse_substations`, `psse_rawx`: PSS/E.
7. `isolation`, `extraction`: the subprocess in which other libraries open a file.
8. `powsybl`, `powsybl_branches`, `cgmes`, `cgmes_positions`, `ucte`, `xiidm`: the formats that pypowsybl reads.
9. `pandapower`, `pandapower_branches`: pandapower.
10. `pypsa`, `pypsa_branches`, `pypsa_files`, `pypsa_types`: PyPSA.
"""
