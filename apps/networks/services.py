"""Changes that only a network has."""

from django.db import transaction

from apps.datasets import services as datasets
from apps.datasets.models import Dataset
from workers.errors import StudyError
from workers.grid import Grid, borders_from_ties
from workers.tables import InputError, Problem, check_tables


@transaction.atomic
def derive_borders(network: Dataset) -> int:
    """Replace the borders by what the base flows leave of the tie lines. Gives their number."""
    datasets.lock(network)
    stored = datasets.load(network)
    grid = {table.name: stored.get(table.name, table.frame()) for table in network.tables if table.name != "borders"}
    if problems := check_tables(grid):
        raise InputError(problems)
    try:
        borders = borders_from_ties(Grid(grid)) if len(grid["branches"]) else None
    except StudyError as error:
        raise InputError([Problem(str(error), "branches")]) from None
    if borders is None or borders.empty:
        raise InputError([Problem("No branch joins two zones.", "branches")])
    datasets.replace_tables(network, {"borders": borders})
    return len(borders)
