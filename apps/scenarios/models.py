from typing import Any

from django.db import models
from django.urls import reverse

from apps.accounts.models import Owned
from apps.bids.models import BidBook
from apps.datasets.kinds import HOLDER
from apps.datasets.models import Dataset
from apps.microgrids.models import Site
from apps.networks.models import Network
from workers.registry import get_study
from workers.study import Study

DATASET_FIELDS = ("network", "bid_book", "site")


def dataset_kinds(study: Study) -> list[type[Dataset]]:
    """The kinds of dataset that hold the study's tables."""
    used = {HOLDER[table.name] for table in study.tables}
    return [kind for kind in (Network, BidBook, Site) if kind in used]


class Scenario(Owned):
    kind = models.CharField(max_length=30)
    description = models.TextField(blank=True)
    options = models.JSONField(default=dict)  # as given; the rest take their defaults
    network = models.ForeignKey(Network, models.SET_NULL, null=True, blank=True, related_name="scenarios")
    bid_book = models.ForeignKey(BidBook, models.SET_NULL, null=True, blank=True, related_name="scenarios")
    site = models.ForeignKey(Site, models.SET_NULL, null=True, blank=True, related_name="scenarios")
    adjustments = models.JSONField(default=list)  # the rows of that table
    borrowed = models.JSONField(default=list)  # the roles of datasets that it copies before it is given new tables
    example = models.CharField(max_length=50, blank=True)  # the bundled example it was loaded from
    used_at = models.DateTimeField(auto_now=True)  # when it was last changed or run

    class Meta:
        ordering = ["-pk"]

    def get_absolute_url(self) -> str:
        return reverse("scenario", args=[self.pk])

    @property
    def study(self) -> Study:
        return get_study(self.kind)

    @property
    def settings(self) -> dict[str, Any]:
        return {"kind": self.kind, **self.options}

    @property
    def held(self) -> list[Dataset]:
        """Every dataset that it refers to, whether or not its study reads it."""
        return list(filter(None, (getattr(self, name) for name in DATASET_FIELDS)))

    @property
    def datasets(self) -> list[Dataset]:
        """Those that the study reads."""
        return list(filter(None, (getattr(self, kind.role) for kind in dataset_kinds(self.study))))

    @property
    def state(self) -> dict[str, Any]:
        """What a result depends on. A run made from another state is outdated."""
        state = {"settings": self.settings, **{data.role: [data.pk, data.revision] for data in self.datasets}}
        return state | ({"adjustments": self.adjustments} if self.adjustments else {})
