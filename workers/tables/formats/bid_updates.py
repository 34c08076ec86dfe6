"""What stands once later bid documents have updated, cancelled and replaced the bids of earlier ones."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from functools import cached_property
from typing import Any

from workers.tables.formats.areas import NAMES
from workers.tables.formats.bid_series import GROUPS, Entry
from workers.tables.problems import FILE, ROW
from workers.tables.sheets import squashed
from workers.tables.validation import LINK_COLUMNS

UNDATED = datetime.min.replace(tzinfo=UTC)
REPLACED = "Missing from a later complete set"
_VOIDED = (*GROUPS.values(), *LINK_COLUMNS, "min_quantity_mw")
Key = tuple[str, ...]  # a bid but for its market product and period
Counts = Counter[tuple[str, str]]  # for the import report: bids or needs, by remark and table


@dataclass(eq=False)
class Document:
    file: str
    id: str = ""
    revision: float = 1
    created: datetime = UNDATED
    reserve: str = ""
    provider: str = ""
    sender: str = ""
    domain: str = ""  # the code of the area that it is about
    complete_for: tuple[str, str] | None = None  # from which period and before which it is a complete set of bids
    sent: list["Sent"] = field(default_factory=list)

    @property
    def age(self) -> tuple[datetime, float]:
        return self.created, self.revision

    @cached_property
    def owners(self) -> set[str]:
        return {self.provider or self.sender, *(each.owner for each in self.sent if each.entry.table == "bids")}

    @cached_property
    def _zones(self) -> set[str]:
        return {each.entry.row["zone"] for each in self.sent}

    def replaces(self, earlier: "Sent") -> bool:
        """Whether it is a later complete set for such bids. Documents of one date are pages of one set."""
        row = earlier.entry.row
        if not self.complete_for or not self.complete_for[0] <= row["period"] < self.complete_for[1]:
            return False
        # A country's code stands for its zones, as NO does for NO2.
        areas = tuple(map(squashed, NAMES.get(self.domain.upper(), [self.domain])))
        return (
            self.age > earlier.document.age
            and self.reserve == earlier.reserve
            and (row.get("provider") if earlier.is_stored else earlier.owner) in self.owners
            and (row["zone"] in self._zones or squashed(row["zone"]).startswith(areas))
        )


@dataclass(slots=True)
class Sent:
    """An entry, with what its document says of it."""

    entry: Entry
    document: Document
    reserve: str
    name: str = ""  # of the stored row that it is, or that it takes the place of
    is_stored: bool = False

    @property
    def owner(self) -> str:
        return self.entry.row.get("provider") or self.document.sender

    @property
    def key(self) -> Key:
        entry = self.entry
        return entry.table, entry.id, self.owner, self.reserve, entry.row["zone"], entry.row["direction"]


def latest(sent: list[Sent], complete: list[Document], counts: Counts) -> list[Sent]:
    """The last word on each bid and quarter-hour. An ended bid is left out, or if it is stored, stays with 0 MW."""
    _order_revisions({*complete, *(each.document for each in sent)})
    standing: dict[Key, dict[str, dict[str, Sent]]] = defaultdict(lambda: defaultdict(dict))  # by period and product
    for each in sorted(sent, key=lambda each: each.document.age):
        entry, periods = each.entry, standing[each.key]
        if entry.row["quantity_mw"] or each.is_stored:
            _update(periods[entry.row["period"]], each, counts)
            continue
        # An ending that names no period or no product is for all of them.
        for period in [entry.row["period"]] if entry.row["period"] else list(periods):
            products = periods[period]
            alike = [name for name in products if not (name and entry.product) or name == entry.product]
            products |= {name: _ended(products[name], entry.ending, entry.row) for name in alike}
            products |= {} if alike else {entry.product: each}
    kept = []
    for each in (each for periods in standing.values() for found in periods.values() for each in _once(found, counts)):
        is_live = each.entry.table == "bids" and each.entry.row["quantity_mw"]
        if is_live and (later := next((read for read in complete if read.replaces(each)), None)):
            each = _ended(each, REPLACED, {FILE: later.file, ROW: 0})
        if each.entry.row["quantity_mw"] or each.name:
            kept.append(each)
        else:
            counts[f"{each.entry.ending}, and left out", each.entry.table] += 1
    return kept


def _ended(earlier: Sent, ending: str, place: Mapping[str, Any]) -> Sent:
    row = {name: value for name, value in earlier.entry.row.items() if name not in _VOIDED}
    row |= {"quantity_mw": 0.0, FILE: place[FILE], ROW: place[ROW]}
    entry = replace(earlier.entry, row=row, remarks=frozenset({f"{ending}; now stored with 0 MW"}), ending=ending)
    return replace(earlier, entry=entry, is_stored=False)


def _order_revisions(documents: set[Document]) -> None:
    """A revision follows the one before it, whatever its date says."""
    created: dict[tuple[str, str], datetime] = {}
    for read in sorted(documents, key=lambda read: (read.revision, read.created)):
        if read.id:
            name = read.sender, read.id
            read.created = created[name] = max(read.created, created.get(name, read.created))


def _update(products: dict[str, Sent], later: Sent, counts: Counts) -> None:
    """A bid that names no market product is the same bid as one that does."""
    product = later.entry.product
    name = product if product in products else next((name for name in products if not (name and product)), product)
    if earlier := products.pop(name, None):
        later.name = later.name or earlier.name
        if earlier.is_stored:
            counts["Taking the place of a stored one", later.entry.table] += 1
        elif _terms(earlier.entry) == _terms(later.entry):
            counts["Sent again unchanged, or under a second product; kept once", later.entry.table] += 1
        else:
            tied = earlier.document.age == later.document.age
            how = "one of the same date that comes later in the upload" if tied else "a later version"
            counts[f"Updated by {how}", later.entry.table] += 1
    products[product or name] = later


def _once(products: dict[str, Sent], counts: Counts) -> list[Sent]:
    """The same terms under two market products are one bid, which may be activated either way."""
    if len(products) == 1:
        return list(products.values())
    kept: list[Sent] = []
    for each in products.values():
        if (
            each.entry.row["quantity_mw"]
            and not each.name
            and _terms(each.entry) in [_terms(other.entry) for other in kept]
        ):
            counts["Sent again unchanged, or under a second product; kept once", each.entry.table] += 1
        else:
            kept.append(each)
    return kept


def _terms(entry: Entry) -> dict[str, object]:
    return {name: value for name, value in entry.row.items() if name not in (FILE, ROW)}
