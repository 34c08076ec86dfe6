import hashlib
import uuid
from collections.abc import Callable
from typing import Any, ClassVar, TypeVar

import pandas as pd
from django.core.cache import cache
from django.db import models
from django.urls import reverse

from apps.accounts.models import Owned
from workers.packing import FORMAT_VERSION, pack_table, unpack_table
from workers.phrases import counted
from workers.tables import Field, Table
from workers.tables.inputs import BORDERS, UNITS

ROW_NOUNS = {
    "branches": "branch",
    "line_groups": "line group member",
    "contingencies": "contingency member",
    "schedules": "scheduled injection",
    "branch_schedules": "branch schedule",
    "outages": "planned outage",
    "profile": "profile step",
    "day_ahead": "day-ahead price",
    "reserve_market": "reserve market step",
}


class FrozenTableManager(models.Manager["FrozenTable"]):
    def get_queryset(self) -> models.QuerySet["FrozenTable"]:
        return super().get_queryset().defer("content")


class FrozenTable(models.Model):
    """A table that never changes: a result, or an input as it once stood.

    A dataset keeps one per table until that table is edited, so a run's snapshot costs a reference, not a copy.
    """

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)  # never reused, so it is safe as a cache key
    name = models.CharField(max_length=50)
    format_version = models.PositiveSmallIntegerField()
    row_count = models.PositiveIntegerField()
    digest = models.CharField(max_length=64)
    content = models.BinaryField()  # Parquet

    objects = FrozenTableManager()

    @classmethod
    def of(cls, name: str, frame: pd.DataFrame) -> "FrozenTable":
        """Packed but not yet saved, so that the work is done before a transaction begins."""
        content = pack_table(frame)
        digest = hashlib.sha256(content).hexdigest()
        return cls(name=name, format_version=FORMAT_VERSION, row_count=len(frame), digest=digest, content=content)

    def read(self, declared: Table | None = None) -> pd.DataFrame:
        """The table, with defaults in any column declared since it was stored."""
        content = FrozenTable.objects.values_list("content", flat=True).get(pk=self.pk)
        frame = unpack_table(bytes(content), self.format_version)
        added = [column for column in declared.columns if column.name not in frame] if declared else []
        return frame.assign(**{new.name: pd.Series(new.blank, frame.index, new.dtype) for new in added})


class Dataset(Owned):
    """A network, bid book or site. Its rows are reached by the table's name: `network.zones`."""

    tables: ClassVar[tuple[Table, ...]]
    slug: ClassVar[str]  # in addresses
    role: ClassVar[str]  # the field by which a scenario refers to it
    about: ClassVar[str]
    overview: ClassVar[str]  # the function that draws it, as "module:name"; by name, as a worker never needs it
    scenarios: Any

    revision = models.PositiveIntegerField(default=0)
    changed_at = models.DateTimeField(auto_now=True)
    used_at = models.DateTimeField(auto_now=True)  # also when it was renamed, or a scenario let go of it
    row_counts = models.JSONField(default=dict)
    frozen = models.ManyToManyField(FrozenTable, related_name="%(class)ss")

    class Meta:
        abstract = True
        ordering = ["-pk"]

    def get_absolute_url(self) -> str:
        return reverse("dataset", args=[self.slug, self.pk])

    @classmethod
    def noun(cls) -> str:
        return str(cls._meta.verbose_name)

    @classmethod
    def row_model(cls, table: Table) -> Any:
        return cls._meta.get_field(table.name).related_model

    @property
    def contents(self) -> list[tuple[Table, int]]:
        """Each table that has rows, with their number."""
        return [(table, count) for table in self.tables if (count := self.row_counts.get(table.name))]

    @property
    def summary(self) -> str:
        return ", ".join(counted_rows(table, self._items(table, rows)) for table, rows in self.contents) or "empty"

    @property
    def version(self) -> str:
        """Differs whenever its rows may; a key to cache by."""
        return f"{self.slug}:{self.pk}:{self.created_at.timestamp()}:{self.revision}"

    def rows(self, table: Table) -> Any:
        return getattr(self, table.name).order_by("pk")

    def table_url(self, table: Table) -> str:
        return reverse("rows", args=[self.slug, self.pk, table.name])

    def _items(self, table: Table, rows: int) -> int:
        """A border or unit counts once, though it may have a row for each period."""
        if table not in (BORDERS, UNITS):
            return rows
        names = self.rows(table).order_by().values(*table.key).distinct()
        return cache.get_or_set(f"items:{self.version}:{table.name}", names.count, None) or 0


def row_noun(table: Table) -> str:
    """What one row of the table is."""
    return ROW_NOUNS.get(table.name) or table.label.lower().removesuffix("s")


def counted_rows(table: Table, rows: int) -> str:
    noun = row_noun(table)
    return counted(rows, noun, f"{noun}es" if noun.endswith("ch") else "")


Row = TypeVar("Row", bound=type[models.Model])


def stores(table: Table) -> Callable[[Row], Row]:
    """Give a model the columns that a table declares."""

    def with_columns(model: Row) -> Row:
        for column in table.columns:
            _model_field(column).contribute_to_class(model, column.name)
        return model

    return with_columns


def _model_field(column: Field) -> models.Field:
    """Its default is what a migration gives the stored rows, so it must be what an empty cell holds."""
    if column.type in ("number", "integer"):
        return models.FloatField(null=True, default=models.NOT_PROVIDED if column.default is None else column.default)
    if column.type == "time":
        return models.DateTimeField(null=not column.required)
    if column.type == "flag":
        return models.BooleanField(default=column.blank)
    return models.TextField(default=column.blank)
