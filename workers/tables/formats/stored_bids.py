"""The stored bids and needs that new documents bear on, as if an earlier document had sent them."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from workers.tables.formats.bid_names import ADDITION, GROUP_COLUMNS, as_sent, reserve_and_product
from workers.tables.formats.bid_series import Entry
from workers.tables.formats.bid_updates import Document, Sent
from workers.tables.problems import FILE, ROW
from workers.tables.schema import Tables
from workers.tables.validation import LINK_COLUMNS


def stored_bids(sent: list[Sent], complete: list[Document], known: Tables) -> Iterator[Sent]:
    """Those with an id or a group that the documents name, and those of a provider that sent a complete set."""
    for table in [table for table in ("bids", "needs") if len(known.get(table, ()))]:
        rows, column = known[table], table[:-1]
        new = [each for each in sent if each.entry.table == table]
        linked = {name for each in new for link in LINK_COLUMNS for name in each.entry.row.get(link, "").split("|")}
        ids = {each.entry.id for each in new} | linked
        chosen = _names_any(rows[column], ids)
        if table == "bids":
            for group in GROUP_COLUMNS:
                chosen |= _names_any(rows[group], {each.entry.row.get(group, "") for each in new} | linked)
            chosen |= rows["provider"].isin({owner for read in complete for owner in read.owners} - {""})
        alike = {(each.entry.id, each.entry.row["direction"]): each for each in reversed(new)}
        documents: dict[str, Document] = {}
        for row in rows[chosen & (rows["period"] != "")].to_dict("records"):
            yield _sent(table, {str(name): value for name, value in row.items()}, ids, alike, documents)


def _names_any(names: pd.Series, given: set[str]) -> pd.Series:
    if not (given := given - {""}):
        return pd.Series(False, names.index)
    return names.isin(given) | names.str.replace(ADDITION, "", regex=True).isin(given)


def _sent(
    table: str, row: dict[str, Any], ids: set[str], alike: dict[tuple[str, str], Sent], documents: dict[str, Document]
) -> Sent:
    """A row that names no provider or no zone is taken for that of the new bid with its id."""
    name = row[table[:-1]]
    given = name if name in ids else as_sent(name)
    reserve, product = reserve_and_product(name[len(given) :])
    twin = alike.get((given, row["direction"]))
    owner = row.get("provider") or (twin.owner if twin else "")
    row |= {"zone": row["zone"] or (twin.entry.row["zone"] if twin else ""), FILE: "", ROW: 0}
    document = documents.setdefault(owner, Document("", revision=-1, sender=owner))
    return Sent(Entry(table, given, row, frozenset(), product), document, reserve, name, is_stored=True)
