"""Ids that are unique in a book. In documents they are so only within a provider, product, zone and direction."""

import re
from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace

from workers.tables.formats.bid_series import GROUPS, MFRR, Entry
from workers.tables.formats.bid_updates import Counts, Document, Sent
from workers.tables.validation import LINK_COLUMNS

GROUP_COLUMNS = (*GROUPS.values(), "technical_link")
ADDITION = r" \([^(]*\)$"
RENAMED = "Named with what tells them from other bids of the same id"
Scope = tuple[str, ...]  # within which a name is unique; its reserve comes first
_OTHER_RESERVE = re.compile(r"\((aFRR|FCR|replacement reserve|mFRR capacity|(?:process|business type) \w+)[,)]")


def named_entries(sent: list[Sent], counts: Counts) -> list[Entry]:
    """The new bids. An id that two share becomes `7 (up)` and `7 (down)`, but a stored bid keeps its name."""
    ids = _ids(sent)
    groups = {column: _group_names(sent, column) for column in GROUP_COLUMNS}
    has_links = any(each.entry.row.get(column) for each in sent for column in LINK_COLUMNS)
    targets = _link_targets(sent, ids, groups) if has_links else {}
    entries = []
    for at, each in enumerate(sent):
        if each.is_stored:
            continue
        entry = each.entry
        changes = {column: names[at] for column, names in groups.items() if at in names} | {entry.table[:-1]: ids[at]}
        for column in LINK_COLUMNS:
            if linked := entry.row.get(column):
                changes[column] = "|".join(_target(name, each, targets) for name in linked.split("|"))
        if ids[at] != entry.id and not each.name:
            counts[RENAMED, entry.table] += 1
        entries.append(replace(entry, id=ids[at], row=entry.row | changes))
    return entries


def as_sent(name: str) -> str:
    """A name without what was added to tell it apart."""
    return re.sub(ADDITION, "", name)


def reserve_and_product(added: str) -> tuple[str, str]:
    """What the addition to a name says of them."""
    reserve, product = _OTHER_RESERVE.search(added), re.search(r"\b(A\d\d)\)", added)
    return reserve[1] if reserve else MFRR, product[1] if product else ""


def _qualified(name: str, scope: Scope, among: Collection[Scope]) -> str:
    """Another reserve is always named, as a stored bid has no other way to show it."""
    peers = [other for other in among if other[0] == scope[0]]
    differing = [part for at, part in enumerate(scope) if part and len({other[at] for other in peers}) > 1]
    differing = [scope[0]] * (scope[0] != MFRR) + differing
    return f"{name} ({', '.join(differing)})" if differing else name


def _scope(each: Sent) -> Scope:
    return each.reserve, each.owner, each.entry.row["zone"], each.entry.row["direction"], each.entry.product


def _ids(sent: list[Sent]) -> list[str]:
    """A bid has one name in all its periods where it can, as its id also names a resource."""
    users: dict[tuple[str, str, str], set[Scope]] = defaultdict(set)
    for each in sent:
        users[each.entry.table, each.entry.id, each.entry.row["period"]].add(_scope(each))
    shared: dict[tuple[str, str], set[Scope]] = defaultdict(set)
    for (table, name, _), scopes in users.items():
        if len(scopes) > 1:
            shared[table, name] |= scopes
    taken = {(each.entry.table, each.name, each.entry.row["period"]) for each in sent if each.name}
    elsewhere = {each.key: each.name for each in sent if each.name}
    ids = []
    for each in sent:
        entry, scope = each.entry, _scope(each)
        among = {scope, *shared.get((entry.table, entry.id), ())}
        # A stored bid's product is not known, so it is no reason for a longer name.
        among = {(*other[:4], other[4] or scope[4]) for other in among}
        own = _qualified(entry.id, scope, among)
        names = [elsewhere.get(each.key, own), own, f"{entry.id} ({', '.join(filter(None, scope))})"]
        ids.append(
            each.name or next((name for name in names if (entry.table, name, entry.row["period"]) not in taken), own)
        )
        taken.add((entry.table, ids[-1], entry.row["period"]))
    return ids


def _group_names(sent: list[Sent], column: str) -> dict[int, str]:
    """By position. Within one document, a provider's group may span zones."""
    given = {each.entry.row.get(column) for each in sent if not each.is_stored}
    zones: dict[tuple[Document, str, str], str] = {}
    members: dict[int, tuple[str, Scope]] = {}
    users: dict[str, set[Scope]] = defaultdict(set)
    stored: dict[tuple[str, Scope], str] = {}
    for at, each in enumerate(sent):
        row = each.entry.row
        if name := row.get(column):
            group = name if name in given else as_sent(name)
            zone = row["zone"] if each.is_stored else zones.setdefault((each.document, each.owner, group), row["zone"])
            scope = each.reserve, each.owner, zone, row["direction"] * (column == "multipart_group")
            members[at] = group, scope
            users[group].add(scope)
            stored |= {(group, scope): name} if each.is_stored else {}
    return {at: stored.get(member) or _qualified(*member, users[member[0]]) for at, member in members.items()}


def _link_targets(sent: list[Sent], ids: list[str], groups: dict[str, dict[int, str]]) -> dict[Scope, str]:
    """The name in the book of each bid and group, under the name it was sent with and ever less of its scope."""
    targets: dict[Scope, str] = {}
    for at, each in enumerate(sent):
        names = {each.entry.id: ids[at]}
        for column in GROUPS.values():
            if at in groups[column]:
                names |= dict.fromkeys([each.entry.row[column], as_sent(each.entry.row[column])], groups[column][at])
        for old, new in names.items():
            for scope in _link_scopes(old, each):
                targets.setdefault(scope, new)
    return targets


def _link_scopes(name: str, each: Sent) -> list[Scope]:
    scope = name, *_scope(each)[:4]
    return [scope, scope[:4], scope[:3]]


def _target(name: str, each: Sent, targets: dict[Scope, str]) -> str:
    return next((targets[scope] for scope in _link_scopes(name, each) if scope in targets), name)
