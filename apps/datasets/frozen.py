"""Reading frozen tables through a small cache, and deleting those that nothing refers to."""

import threading
from collections import OrderedDict
from collections.abc import Iterable
from uuid import UUID

import pandas as pd

from apps.datasets.models import FrozenTable
from workers.tables import Table

CACHED_ROWS, CACHED_TABLES = 1_500_000, 200  # about 250 MB of bids

_cache: OrderedDict[UUID, pd.DataFrame] = OrderedDict()
_guard = threading.Lock()


def read(table: FrozenTable, declared: Table | None = None) -> pd.DataFrame:
    with _guard:
        frame = _cache.get(table.pk)
    if frame is None:
        frame = table.read(declared)
    with _guard:
        _cache[table.pk] = frame
        _cache.move_to_end(table.pk)
        while len(_cache) > CACHED_TABLES or sum(map(len, _cache.values())) > CACHED_ROWS:
            _cache.popitem(last=False)
    return frame.copy(deep=False)  # pandas copies on write, so a caller cannot change the cached one


def release(tables: Iterable[FrozenTable]) -> None:
    """Delete those of these tables that no dataset or run refers to any more."""
    unused = {f"{relation.name}__isnull": True for relation in FrozenTable._meta.related_objects}
    these = FrozenTable.objects.filter(pk__in=[table.pk for table in tables])
    list(these.select_for_update().order_by("pk"))  # a run being started on them finishes first
    these.filter(**unused).delete()
