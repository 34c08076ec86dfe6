"""The web application: what is stored, who may see it, and how it is shown.

An app imports only from those above it in this list, which is also the order to read them in:

1. `kit`: blocks, charts, forms and wording that any page may use. It knows no model.
2. `accounts`: users, workspaces, roles and tokens.
3. `datasets`: stored rows and their pages.
4. `networks`, `bids`, `microgrids`: the three kinds of dataset.
5. `scenarios`: a study with its datasets and options.
6. `runs`: a job's life cycle, and what can be done with a result.
7. `uploads`: files being read, as jobs.
8. `dashboards`, `api`: the result pages of each study, and the REST routes.

`released` keeps the names that have moved.
"""

from apps import released  # noqa: F401
