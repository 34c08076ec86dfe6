"""A study kind with its inputs and options; the bundled examples.

Read in this order:

1. `models`, `services`, `readiness`: a scenario, changes to it, and what it still lacks.
2. `examples`, `bundled`: the examples, and loading them into a workspace.
3. `urls`, `views`, `forms`: its pages. Those that show its runs are in `apps.runs.scenario_pages`.
"""
