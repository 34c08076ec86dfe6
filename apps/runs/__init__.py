"""A job's life cycle, its Celery task, and a run's stored results.

Read in this order:

1. `models`, `jobs`, `services`: jobs and their parts, their life cycle, and starting a run.
2. `queue`, `celery`, `tasks`, `heartbeat`, `sweep`: which part a worker takes, and recovery when one dies.
3. `steps`, `details`: a worker's work on a run, and on what a page asks about it later.
4. `results`, `dashboards`, `actions`, `comparison`, `wording`: a finished run, for the pages and the API alike.
5. `urls`, `views`, `scenario_pages`: the lists of runs and scenarios, and a run in progress.
"""
