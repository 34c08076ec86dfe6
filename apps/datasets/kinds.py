"""The kinds of dataset, and which of them holds each table."""

from apps.bids.models import BidBook
from apps.datasets.models import Dataset
from apps.microgrids.models import Site
from apps.networks.models import Network

KINDS: dict[str, type[Dataset]] = {kind.slug: kind for kind in (Network, BidBook, Site)}
BY_ROLE = {kind.role: kind for kind in KINDS.values()}
HOLDER = {table.name: kind for kind in KINDS.values() for table in kind.tables}
