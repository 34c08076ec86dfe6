"""ReserveBid_MarketDocuments, one or many: later ones update and cancel the bids of earlier ones."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import UTC, datetime

import pandas as pd

from workers.phrases import counted, quoted
from workers.tables import limits
from workers.tables.formats.areas import NAMES
from workers.tables.formats.bid_series import GROUPS, Entry, entries
from workers.tables.formats.market_documents import moment, number
from workers.tables.inputs import INPUT_TABLES
from workers.tables.markup import Element, document
from workers.tables.problems import FILE, ROW, InputError, Problem
from workers.tables.reading import Reading
from workers.tables.rows import looked_up
from workers.tables.schema import Tables
from workers.tables.sheets import slug, squashed

UNDATED = datetime.min.replace(tzinfo=UTC)
PROVIDER_ROLE = "A46"
OTHER_PROCESSES = {"A51": "aFRR", "A46": "replacement reserve"}
_HEAD = {"mRID", "revisionNumber", "createdDateTime", "process.processType"}
_HEAD |= {"subject_MarketParticipant.mRID", "subject_MarketParticipant.marketRole.type"}
Key = tuple[str, str, str]  # table, id, period


@dataclass
class _Document:
    file: str
    id: str = ""
    revision: float = 1
    created: datetime = UNDATED
    entries: list[Entry] = field(default_factory=list)


class BidDocuments:
    def __init__(self, reading: Reading) -> None:
        self.reading = reading
        self._documents: list[_Document] = []
        self._counts: Counter[tuple[str, str]] = Counter()

    @property
    def count(self) -> int:
        return len(self._documents)

    def read(self, file: str, content: bytes) -> None:
        head, read, series_count = Element("document", 1, {}), _Document(file), 0
        for element in document(file, content, self.reading):
            if element.name == "Bid_TimeSeries":
                series_count += 1
                is_provider = head.get("subject_MarketParticipant.marketRole.type") == PROVIDER_ROLE
                provider = head.get("subject_MarketParticipant.mRID") if is_provider else ""
                try:
                    read.entries += entries(file, element, provider, self.reading)
                except InputError as error:
                    self.reading.absorb(error)
                if len(self.reading.problems) > limits.PROBLEMS:
                    break
            elif element.name in _HEAD and not head.find(element.name):
                head.children.append(element)
        read.id = head.get("mRID")
        if head.get("createdDateTime"):
            read.created = moment(file, head, "createdDateTime")
        if head.get("revisionNumber"):
            read.revision = number(file, head, "revisionNumber")
        if process := OTHER_PROCESSES.get(head.get("process.processType")):
            self._counts[f"For {process}; cleared like any other", "bids"] += len(read.entries)
        if not series_count:
            self.reading.note("The document has no Bid_TimeSeries.", file)
        self._documents.append(read)

    def tables(self, zones: pd.DataFrame | None, known: Tables) -> Tables:
        """The bids and needs that stand after every update, with the counts of the import report."""
        if not self._documents:
            return {}
        standing = self._without_cancelled(self._latest(), known)
        placed = _zones_of_units(known)
        firsts = {entry.row["zone"]: entry for entry in reversed(standing) if entry.row.get("unit") not in placed}
        names = {code: self._zone(code, entry, zones) for code, entry in sorted(firsts.items())}
        tables = {}
        for name in ("bids", "needs"):
            rows = pd.DataFrame(
                entry.row | {"zone": zone}
                for entry in standing
                if entry.table == name and (zone := placed.get(entry.row.get("unit")) or names[entry.row["zone"]])
            )
            if len(rows):
                typed = INPUT_TABLES[name].frame(rows.drop(columns=[FILE, ROW]))
                tables[name] = typed.join(rows[[FILE, ROW]])
        self._counts.update((remark, entry.table) for entry in standing for remark in entry.remarks)
        file = self._documents[0].file if self.count == 1 else counted(self.count, "bid document")
        for (remark, table), count in sorted(self._counts.items()):
            self.reading.note(f"{remark}: {counted(count, table[:-1])}.", file)
        return tables or {"bids": INPUT_TABLES["bids"].frame().assign(**{FILE: "", ROW: 0})}

    def _latest(self) -> list[Entry]:
        """The last word on each id and quarter-hour."""
        created: dict[str, datetime] = {}
        for read in sorted(self._documents, key=lambda read: read.revision):
            # A revision follows the one before it, whatever its date says.
            read.created = created[read.id] = max(read.created, created.get(read.id, read.created))
            created.pop("", None)
        latest: dict[Key, tuple[_Document, Entry]] = {}
        clashing = []
        for read in sorted(self._documents, key=lambda read: (read.created, read.revision)):
            for entry in read.entries:
                key = entry.table, entry.id, entry.row["period"]
                if key in latest:
                    earlier_read, earlier = latest[key]
                    if earlier_read is read and any(
                        earlier.row[name] != entry.row[name] for name in ("zone", "direction")
                    ):
                        clashing.append(earlier)  # two bids under one id, which validation reports
                    elif _terms(earlier) == _terms(entry):
                        self._counts["Sent again unchanged, or under a second product; kept once", entry.table] += 1
                    elif entry.row["quantity_mw"]:
                        tied = (earlier_read.created, earlier_read.revision) == (read.created, read.revision)
                        how = "one of the same date that comes later in the upload" if tied else "a later version"
                        self._counts[f"Updated by {how}", entry.table] += 1
                latest[key] = read, entry
        return clashing + [entry for _, entry in latest.values()]

    def _without_cancelled(self, latest: list[Entry], known: Tables) -> list[Entry]:
        standing = [entry for entry in latest if entry.row["quantity_mw"]]
        if len(standing) == len(latest):
            return standing
        stored = {
            (table, *key)
            for table in ("bids", "needs")
            if table in known
            for key in zip(known[table][table[:-1]].tolist(), known[table]["period"].tolist(), strict=True)
        }
        for entry in latest:
            if entry.row["quantity_mw"]:
                continue
            if (entry.table, entry.id, entry.row["period"]) in stored:
                row = {"price": 0.0} | {name: value for name, value in entry.row.items() if name not in GROUPS.values()}
                standing.append(Entry(entry.table, entry.id, row, frozenset({"Cancelled; now stored with 0 MW"})))
            else:
                self._counts["Cancelled, and left out", entry.table] += 1
        return standing

    def _zone(self, code: str, first: Entry, zones: pd.DataFrame | None) -> str | None:
        """The zone with this EIC code, or of this name, or of the code's usual name; or else the user's choice."""
        usual = NAMES.get(code.upper(), [])
        if zones is None or zones.empty:
            return usual[0] if usual else code
        names = zones["zone"].tolist()
        coded = zones["zone"][zones["eic"].str.upper() == code.upper()].tolist()
        if found := coded or [name for name in names if name == code]:
            return found[0]
        uncoded = {squashed(name): name for name in zones["zone"][zones["eic"] == ""]}
        likely = next((uncoded[squashed(name)] for name in usual if squashed(name) in uncoded), None)
        topic, place = f"zone.{slug(code[:60])}", (first.row[FILE], first.row[ROW])
        if likely and not self.reading.answer("", topic):
            self.reading.note(f"The EIC code {code} was read as the zone {likely}.", *place)
            return likely
        described = quoted(code) + (f" ({usual[0]})" if usual else "")
        doubt = Problem(f"No zone has the EIC code {described}. Put it in the column eic of zones.", *place, "zone")
        choices = {name: name for name in names}
        return self.reading.choose("", topic, f"Which zone has the EIC code {described}?", choices, doubt)


def _zones_of_units(known: Tables) -> dict[object, str]:
    """The zone of each unit that `resources` places. Its bids lie there, whatever wider zone their document names."""
    if not {"resources", "nodes"} <= known.keys():
        return {}
    zones = looked_up(known["resources"]["node"], known["nodes"], "node", "zone")
    return {unit: zone for unit, zone in zip(known["resources"]["unit"], zones, strict=True) if unit and zone}


def _terms(entry: Entry) -> dict[str, object]:
    return {name: value for name, value in entry.row.items() if name not in (FILE, ROW)}
