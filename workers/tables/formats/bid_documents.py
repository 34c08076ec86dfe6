"""ReserveBid_MarketDocuments, one or many: later ones update and cancel the bids of earlier ones."""

from collections import Counter

import pandas as pd

from workers.phrases import counted, quoted
from workers.tables import limits
from workers.tables.formats.areas import NAMES
from workers.tables.formats.bid_export import AREA_CHARACTERS, SENDER, shortened
from workers.tables.formats.bid_names import named_entries
from workers.tables.formats.bid_series import MFRR, Entry, entries, reserve_of
from workers.tables.formats.bid_updates import Document, Sent, latest
from workers.tables.formats.market_documents import moment, number
from workers.tables.formats.reserves import wanted_reserves
from workers.tables.formats.stored_bids import stored_bids
from workers.tables.inputs import INPUT_TABLES
from workers.tables.markup import Element, document
from workers.tables.problems import FILE, ROW, InputError, Problem
from workers.tables.reading import Reading, refusal
from workers.tables.rows import looked_up
from workers.tables.schema import Tables
from workers.tables.sheets import slug, squashed

PROVIDER_ROLE = "A46"
COMPLETE_SET = "B40"
MFRR_PROCESSES = ("", "A47", "A60", "A61")  # in general, and for scheduled and for direct activation
OTHER_PROCESSES = {"A51": "aFRR", "A67": "aFRR", "A68": "aFRR", "A46": "replacement reserve", "A52": "FCR"}
OTHER_PROCESSES |= {"A58": "mFRR capacity"}
INTERVAL = "reserveBid_Period.timeInterval"
_HEAD = {"mRID", "revisionNumber", "type", "createdDateTime", "process.processType", "domain.mRID", INTERVAL}
_HEAD |= {
    f"{party}_MarketParticipant.{name}" for party in ("subject", "sender") for name in ("mRID", "marketRole.type")
}


class BidDocuments:
    def __init__(self, reading: Reading) -> None:
        self.reading = reading
        self._documents: list[Document] = []
        self._faults: dict[str, list[Problem]] = {}  # of each other reserve: they count only if it is wanted
        self._found: Counter[str] = Counter()  # series, by reserve
        self._counts: Counter[tuple[str, str]] = Counter()

    @property
    def count(self) -> int:
        return len(self._documents)

    def read(self, file: str, content: bytes) -> None:
        head = Element("document", 1, {})
        read = Document(file)
        series_count = 0
        for element in document(file, content, self.reading):
            if element.name == "Bid_TimeSeries":
                series_count += 1
                self._read_series(element, head, read)
                if len(self.reading.problems) > limits.PROBLEMS:
                    break
            elif element.name in _HEAD and not head.find(element.name):
                head.children.append(element)
        read.id = head.get("mRID")
        read.reserve = _process(head)
        read.provider = _provider(head)
        read.sender = head.get("sender_MarketParticipant.mRID")
        read.domain = head.get("domain.mRID")
        if head.get("createdDateTime"):
            read.created = moment(file, head, "createdDateTime")
        if head.get("revisionNumber"):
            read.revision = number(file, head, "revisionNumber")
        if head.get("type").upper() == COMPLETE_SET:
            read.complete_for = _periods_covered(file, head, read)
        elif not series_count:
            self.reading.note("The document has no Bid_TimeSeries.", file)
        self._documents.append(read)

    def tables(self, zones: pd.DataFrame | None, known: Tables) -> Tables:
        """The bids and needs that stand after every update, with the counts of the import report."""
        if not self._documents:
            return {}
        file = self._documents[0].file if self.count == 1 else counted(self.count, "bid document")
        wanted = wanted_reserves(self._found, file, self.reading)
        self.reading.problems += [problem for reserve in wanted for problem in self._faults.get(reserve, ())]
        sent = [each for read in self._documents for each in read.sent if each.reserve in wanted]
        if not self._place(sent, zones, known):
            return {}
        complete = [read for read in self._documents if read.complete_for and read.reserve in (*wanted, MFRR)]
        sent = [*stored_bids(sent, complete, known), *sent]
        standing = named_entries(latest(sent, complete, self._counts), self._counts)
        tables = {}
        for name in ("bids", "needs"):
            rows = pd.DataFrame(entry.row for entry in standing if entry.table == name)
            if len(rows):
                typed = INPUT_TABLES[name].frame(rows.drop(columns=[FILE, ROW]))
                tables[name] = typed.join(rows[[FILE, ROW]])
        self._counts.update((remark, entry.table) for entry in standing for remark in entry.remarks)
        for (remark, table), count in sorted(self._counts.items()):
            self.reading.note(f"{remark}: {counted(count, table[:-1])}.", file)
        if self._found and not wanted:
            return {}
        return tables or {"bids": INPUT_TABLES["bids"].frame().assign(**{FILE: "", ROW: 0})}

    def _read_series(self, series: Element, head: Element, read: Document) -> None:
        reserve = reserve_of(series, _process(head))
        self._found[reserve] += 1
        try:
            read.sent += [
                Sent(entry, read, reserve) for entry in entries(read.file, series, _provider(head), self.reading)
            ]
        except InputError as error:
            if reserve == MFRR or isinstance(error, limits.LimitError):
                self.reading.absorb(error)
            else:
                self._faults.setdefault(reserve, []).extend(error.problems)

    def _place(self, sent: list[Sent], zones: pd.DataFrame | None, known: Tables) -> bool:
        """Put the case's zones in place of the documents' codes. False while one is not known."""
        placed = _zones_of_units(known)
        entries = [each.entry for each in sent]
        firsts = {entry.row["zone"]: entry for entry in reversed(entries) if entry.row.get("unit") not in placed}
        names = {code: self._zone(code, entry, zones) for code, entry in sorted(firsts.items())}
        for entry in entries:
            entry.row["zone"] = placed.get(entry.row.get("unit")) or names[entry.row["zone"]]
        return all(names.values())

    def _zone(self, code: str, first: Entry, zones: pd.DataFrame | None) -> str | None:
        """The zone with this EIC code, or of this name, or of the code's usual name; or else the user's choice."""
        usual = NAMES.get(code.upper(), [])
        if zones is None or zones.empty:
            return usual[0] if usual else code
        names = zones["zone"].tolist()
        coded = zones["zone"][zones["eic"].str.upper() == code.upper()].tolist()
        if found := coded or [name for name in names if code in (name, shortened(name, AREA_CHARACTERS))]:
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


def _process(head: Element) -> str:
    code = head.get("process.processType").upper()
    return MFRR if code in MFRR_PROCESSES else OTHER_PROCESSES.get(code, f"process {code[:10]}")


def _provider(head: Element) -> str:
    """The party that the document is about, or else its sender, if that is a provider."""
    for party in ("subject", "sender"):
        name = head.get(f"{party}_MarketParticipant.mRID")
        if head.get(f"{party}_MarketParticipant.marketRole.type") == PROVIDER_ROLE and name != SENDER:
            return name
    return ""


def _periods_covered(file: str, head: Element, read: Document) -> tuple[str, str]:
    """The first period that a complete set is complete for, and the one after its last."""
    if interval := head.find(INTERVAL):
        start, end = (f"{moment(file, interval, edge):%Y-%m-%dT%H:%M:%SZ}" for edge in ("start", "end"))
        return start, end
    if periods := [each.entry.row["period"] for each in read.sent if each.entry.row["period"]]:
        return min(periods), max(periods) + "+"
    raise refusal("A complete set with no bids must say which times it is for.", file, column=INTERVAL)
