"""What stands once later bid documents have updated, cancelled and replaced the bids of earlier ones."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from functools import cached_property

from workers.tables.formats.areas import NAMES
from workers.tables.formats.bid_series import GROUPS, Entry
from workers.tables.problems import FILE, ROW
from workers.tables.schema import Tables
from workers.tables.sheets import squashed

UNDATED = datetime.min.replace(tzinfo=UTC)
REPLACED = "Missing from a later complete set"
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
    def _own(self) -> tuple[set[str], set[str]]:
        """The providers and the zones of its bids."""
        bids = [each for each in self.sent if each.entry.table == "bids"]
        return {self.provider or self.sender, *(each.owner for each in bids)}, {each.entry.row["zone"] for each in bids}

    def replaces(self, owner: str, zone: str, period: str) -> bool:
        """Whether it is a complete set for such bids. A country's code stands for its zones, as NO does for NO2."""
        if not self.complete_for or not self.complete_for[0] <= period < self.complete_for[1]:
            return False
        owners, zones = self._own
        areas = tuple(map(squashed, NAMES.get(self.domain.upper(), [self.domain] if self.domain else [""])))
        return owner in owners and (zone in zones or squashed(zone).startswith(areas))


@dataclass(slots=True)
class Sent:
    """An entry, with what its document says of it."""

    entry: Entry
    document: Document
    reserve: str

    @property
    def owner(self) -> str:
        return self.entry.row.get("provider") or self.document.sender

    @property
    def key(self) -> Key:
        entry = self.entry
        return entry.table, entry.id, self.owner, self.reserve, entry.row["zone"], entry.row["direction"]


def latest(sent: list[Sent], complete: list[Document], counts: Counts) -> list[Sent]:
    """The last word on each bid and quarter-hour. One that has ended stays, with no quantity."""
    _order_revisions({*complete, *(each.document for each in sent)})
    standing: dict[Key, dict[str, dict[str, Sent]]] = defaultdict(lambda: defaultdict(dict))  # by period and product
    for each in sorted(sent, key=lambda each: each.document.age):
        entry, periods = each.entry, standing[each.key]
        if entry.row["quantity_mw"]:
            _update(periods[entry.row["period"]], each, counts)
            continue
        # An ending that names no period or product is for all of them.
        for period in [entry.row["period"]] if entry.row["period"] else [*periods, ""]:
            ended = replace(each, entry=replace(entry, row=entry.row | {"period": period}))
            products = periods[period]
            alike = [name for name in products if not (name and entry.product) or name == entry.product]
            products |= dict.fromkeys(alike or [entry.product], ended)
    found = [each for periods in standing.values() for products in periods.values() for each in _once(products, counts)]
    return [_replaced(each, complete) for each in found] if complete else found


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
        if _terms(earlier.entry) == _terms(later.entry):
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
    for each in [each for each in products.values() if each.entry.row["quantity_mw"]] or [*products.values()][:1]:
        if any(_terms(each.entry) == _terms(other.entry) for other in kept):
            counts["Sent again unchanged, or under a second product; kept once", each.entry.table] += 1
        else:
            kept.append(each)
    return kept


def _terms(entry: Entry) -> dict[str, object]:
    return {name: value for name, value in entry.row.items() if name not in (FILE, ROW)}


def _replaced(each: Sent, complete: list[Document]) -> Sent:
    """Documents of one date are pages of one set."""
    entry, row = each.entry, each.entry.row
    later = (read for read in complete if read.age > each.document.age and read.reserve == each.reserve)
    if entry.table == "bids" and any(read.replaces(each.owner, row["zone"], row["period"]) for read in later):
        return replace(each, entry=replace(entry, row=row | {"quantity_mw": 0.0}, ending=REPLACED))
    return each


def without_ended(entries: list[Entry], complete: list[Document], known: Tables, counts: Counts) -> list[Entry]:
    """An ended bid that is stored stays with 0 MW, as the new rows can only take the place of stored ones."""
    standing = [entry for entry in entries if entry.row["quantity_mw"]]
    if len(standing) == len(entries) and not complete:
        return standing
    stored: dict[tuple[str, str], list[str]] = defaultdict(list)
    for table in {"bids", "needs"} & known.keys():
        for name, period in zip(known[table][table[:-1]].tolist(), known[table]["period"].tolist(), strict=True):
            stored[table, name].append(period)
    taken = {(entry.table, entry.id, entry.row["period"]) for entry in standing}
    for entry in [*(entry for entry in entries if not entry.row["quantity_mw"]), *_outdated(complete, known)]:
        named = entry.row["period"]
        periods = [period for period in stored.get((entry.table, entry.id), ()) if named in ("", period)]
        if named and not periods:
            counts[f"{entry.ending}, and left out", entry.table] += 1
        for period in periods:
            if (entry.table, entry.id, period) not in taken:
                taken.add((entry.table, entry.id, period))
                row = {name: value for name, value in entry.row.items() if name not in _VOIDED}
                row = {"price": 0.0} | row | {"period": period}
                standing.append(Entry(entry.table, entry.id, row, frozenset({f"{entry.ending}; now stored with 0 MW"})))
    return standing


_VOIDED = (*GROUPS.values(), "min_quantity_mw")


def _outdated(complete: list[Document], known: Tables) -> Iterator[Entry]:
    """The stored bids that a complete set replaces. One without a provider is nobody's to replace."""
    if not complete or "bids" not in known:
        return
    bids = known["bids"]
    for row in bids[(bids["provider"] != "") & (bids["quantity_mw"] > 0)].to_dict("records"):
        if read := next(
            (read for read in complete if read.replaces(row["provider"], row["zone"], row["period"])), None
        ):
            ended = {str(name): value for name, value in row.items()} | {"quantity_mw": 0.0, FILE: read.file, ROW: 0}
            yield Entry("bids", row["bid"], ended, frozenset(), ending=REPLACED)
