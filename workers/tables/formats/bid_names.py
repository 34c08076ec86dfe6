"""Ids that are unique in a book. In documents they are so only within a provider, product, zone and direction."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace

from workers.tables.formats.bid_series import GROUPS, Entry
from workers.tables.formats.bid_updates import Counts, Document, Sent
from workers.tables.schema import Tables
from workers.tables.validation import LINK_COLUMNS

RENAMED = "Sharing an id with another, and so named with what tells them apart"
Scope = tuple[str, ...]  # within which a name is unique


def with_unique_names(sent: list[Sent], known: Tables, counts: Counts) -> list[Entry]:
    """An id that two bids share becomes `7 (up)` and `7 (down)`. A stored bid keeps its name."""
    ids = _ids(sent, known)
    renamed = {column: _group_names(sent, column, known) for column in (*GROUPS.values(), "technical_link")}
    targets = _link_targets(sent, ids, renamed) if ids or any(renamed.values()) else {}
    entries = []
    for at, each in enumerate(sent):
        entry = each.entry
        changes = {column: names[at] for column, names in renamed.items() if at in names}
        if at in ids:
            changes[entry.table[:-1]] = ids[at]
            counts[RENAMED, entry.table] += bool(entry.row["quantity_mw"])
        for column in LINK_COLUMNS if targets else ():
            if linked := entry.row.get(column):
                changes[column] = "|".join(_target(name, each, targets) for name in linked.split("|"))
        entries.append(replace(entry, id=ids.get(at, entry.id), row=entry.row | changes) if changes else entry)
    counts += Counts()  # drops the counts of nothing
    return entries


def _qualified(name: str, scope: Scope, among: Collection[Scope]) -> str:
    differing = [part for at, part in enumerate(scope) if part and len({other[at] for other in among}) > 1]
    return f"{name} ({', '.join(differing)})" if differing else name


def _ids(sent: list[Sent], known: Tables) -> dict[int, str]:
    """By position, of those that must change. An id changes in all its periods, as it also names a resource."""
    scopes = [
        (each.owner, each.entry.row["zone"], each.entry.row["direction"], each.reserve, each.entry.product)
        for each in sent
    ]
    users: dict[tuple[str, str, str], set[Scope]] = defaultdict(set)
    for each, scope in zip(sent, scopes, strict=True):
        users[each.entry.table, each.entry.id, each.entry.row["period"]].add(scope)
    stored = _stored_names({(table, name) for table, name, _ in users}, known)
    shared: dict[tuple[str, str], set[Scope]] = defaultdict(set)
    for (table, name, period), found in users.items():
        others = {place for place, periods in stored.get((table, name), {}).items() if period in periods}
        others = {
            (*place[1:], *next(iter(found))[3:]) for place in others if not any(_is_at(place, own) for own in found)
        }
        if len(found | others) > 1:
            shared[table, name] |= found | others
    ids = {}
    for at, (each, scope) in enumerate(zip(sent, scopes, strict=True)):
        key = each.entry.table, each.entry.id
        name = _qualified(key[1], scope, {scope, *shared[key]}) if key in shared else key[1]
        names = [place[0] for place in stored.get(key, ()) if _is_at(place, scope)]
        rivals = [other for other in shared.get(key, ()) if other[:3] == scope[:3]]
        if names and name not in names and len(rivals) < 2:
            name = next((stored_name for stored_name in names if scope[4] and scope[4] in stored_name), names[0])
        if name != key[1]:
            ids[at] = name
    return ids


def _stored_names(wanted: set[tuple[str, str]], known: Tables) -> dict[tuple[str, str], dict[Scope, set[str]]]:
    """For each table and id: the periods of each stored name, provider, zone and direction that came of it."""
    found: dict[tuple[str, str], dict[Scope, set[str]]] = defaultdict(lambda: defaultdict(set))
    for table in {"bids", "needs"} & known.keys():
        rows = known[table].assign(provider=known[table].get("provider", ""))
        columns = [rows[name].tolist() for name in (table[:-1], "provider", "zone", "direction", "period")]
        for name, *place, period in zip(*columns, strict=True):
            for given in {name, name.rpartition(" (")[0]}:
                if (table, given) in wanted:
                    found[table, given][name, *place].add(period)
    return found


def _is_at(stored: Scope, scope: Scope) -> bool:
    """A stored row may lack its provider or its zone."""
    return all(not theirs or theirs == ours for theirs, ours in zip(stored[1:], scope, strict=False))


def _group_names(sent: list[Sent], column: str, known: Tables) -> dict[int, str]:
    """By position, of those that must change. Within one document, a provider's group may span zones."""
    zones: dict[tuple[Document, str, str], str] = {}
    scopes: dict[int, Scope] = {}
    users: dict[str, set[Scope]] = defaultdict(set)
    for at, each in enumerate(sent):
        if group := each.entry.row.get(column):
            zone = zones.setdefault((each.document, each.owner, group), each.entry.row["zone"])
            direction = each.entry.row["direction"] * (column == GROUPS["multipartBidIdentification"])
            scopes[at] = each.owner, each.reserve, zone, direction
            users[group].add(scopes[at])
    if users and "bids" in known:
        stored = known["bids"][known["bids"][column].isin(users) & (known["bids"]["provider"] != "")]
        for group, provider in set(zip(stored[column].tolist(), stored["provider"].tolist(), strict=True)):
            if all(scope[0] != provider for scope in users[group]):
                users[group].add((provider, *next(iter(users[group]))[1:]))
    named = {at: sent[at].entry.row[column] for at in scopes}
    return {at: _qualified(group, scopes[at], users[group]) for at, group in named.items() if len(users[group]) > 1}


def _link_targets(sent: list[Sent], ids: dict[int, str], renamed: dict[str, dict[int, str]]) -> dict[Scope, str]:
    """The new name of each bid and group that a link may name, under its old one and ever less of its scope."""
    targets: dict[Scope, str] = {}
    for at, each in enumerate(sent):
        row = each.entry.row
        names = {row[column]: renamed[column].get(at, row[column]) for column in GROUPS.values() if row.get(column)}
        for old, new in (names | {each.entry.id: ids.get(at, each.entry.id)}).items():
            for scope in _scopes(old, each):
                targets.setdefault(scope, new)
    return targets


def _scopes(name: str, each: Sent) -> list[Scope]:
    scope = name, each.owner, each.entry.row["zone"], each.entry.row["direction"]
    return [scope, scope[:3], scope[:2]]


def _target(name: str, each: Sent, targets: dict[Scope, str]) -> str:
    return next((targets[scope] for scope in _scopes(name, each) if scope in targets), name)
