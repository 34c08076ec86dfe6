"""A job's life cycle, its Celery task, and a run's stored results.

Read in this order:

1. `models`, `jobs`, `services`: jobs and their parts, their life cycle, and starting a run.
2. `queue`, `celery`, `tasks`, `heartbeat`, `sweep`: which part a worker takes, and recovery when one dies.
3. `inputs`, `steps`, `details`: a worker's work on a run, and on what a page asks about it later.
4. `results`, `dashboards`, `actions`, `downloads`: a finished run, for the pages and the API alike.
5. `subjects`, `what_if`, `differences`, `comparison`, `sweep_chart`: its variants, and runs side by side.
6. `urls`, `views`, `scenario_pages`: the lists of runs and scenarios, and a run in progress.
"""
