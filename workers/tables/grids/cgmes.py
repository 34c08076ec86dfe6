"""CGMES 2.4.15 and 3: sorts the files into snapshots, and sees that each set is whole before pypowsybl reads it.

From a set that lacks a file, pypowsybl would make part of a grid without a word.
"""

import hashlib
import re
from collections import defaultdict
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property

from workers.phrases import counted, listed, quoted
from workers.tables import limits
from workers.tables.grids.cgmes_positions import Routes, routes_in, substation_positions
from workers.tables.grids.grid_file import GridFile
from workers.tables.grids.isolation import extracted
from workers.tables.grids.powsybl_branches import grid_file
from workers.tables.grids.snapshots import timed_tables
from workers.tables.markup import harmless
from workers.tables.problems import NotAGrid, Problem
from workers.tables.reading import Reading, refusal
from workers.tables.schema import Tables
from workers.tables.sources import Source

NAMESPACES = ("http://iec.ch/TC57/2013/CIM-schema-cim16#", "http://iec.ch/TC57/CIM100#")
# The first word that fits tells a file's profile. Any other, such as a diagram, is not read.
PROFILES = {
    "EquipmentBoundary": "EQ_BD",
    "TopologyBoundary": "TP_BD",
    "Equipment": "EQ",
    "SteadyStateHypothesis": "SSH",
    "Topology": "TP",
    "StateVariables": "SV",
    "GeographicalLocation": "GL",
}
HOURLY = ("SSH", "SV")  # the other profiles hold until a later file takes their place
_ID = rb"""\s*=\s*["'](?:urn:uuid:|#)?_?([^"']*+)"""
DEFINED = re.compile(rb":ID" + _ID)
DESCRIBED = re.compile(rb":about" + _ID)
NEEDED = re.compile(rb"(?:Terminal\.(?:Topological|Connectivity)Node|\.BaseVoltage)\s+\w+:resource" + _ID)
SECOND_TERMINAL = re.compile(
    rb":Terminal\s+\w+:(?:ID|about)" + _ID + rb"(?:[^:]++|:(?!Terminal[>\s]))*?:\w*Terminal\.sequenceNumber>\s*2\s*<"
)


@dataclass(eq=False)
class Part:
    """One file of a set."""

    file: str
    content: bytes
    id: str
    profile: str
    authority: str
    time: datetime | None
    supersedes: list[str]

    @cached_property
    def described(self) -> set[bytes]:
        """The ids of what it adds to."""
        return set(DESCRIBED.findall(self.content))

    @cached_property
    def defined(self) -> set[bytes]:
        """The ids of what it brings. Some tools write those as they write the others."""
        return set(DEFINED.findall(self.content)) or self.described

    @cached_property
    def needed(self) -> set[bytes]:
        """The ids of the nodes and base voltages that it refers to."""
        return set(NEEDED.findall(self.content))


def read_set(sources: list[Source], reading: Reading) -> Tables:
    parts = _parts(sources, reading)
    sets = _sets(parts)
    limits.enforce(len(sets), limits.GRID_SNAPSHOTS, "snapshots", sources[0].file)
    names = [next((part for part in own if part.profile == "SSH"), own[0]).file for own in sets.values()]
    for name, own in zip(names, sets.values(), strict=True):
        limits.enforce_size(sum(len(part.content) for part in own), limits.GRID_BYTES, "This grid", name)
        _check_whole(own)
    if len(times := sorted({part.time for part in sets.get(None, ()) if part.profile == "SSH" and part.time})) > 1:
        stated = listed(f"{time:%Y-%m-%d %H:%M}" for time in times)
        reading.note(f"The SSH files are for different times, but are read as one grid: {stated} UTC.", names[0])
    equipment = [part for part in parts if part.profile == "EQ"]
    seconds = {name.decode() for part in equipment for name in SECOND_TERMINAL.findall(part.content)}
    given = (
        {f"{at}_{part.profile}.xml": part.content for at, part in enumerate(own) if part.profile != "GL"}
        for own in sets.values()
    )
    routes: Routes = {}
    for part in (part for part in parts if part.profile == "GL"):
        routes |= routes_in(part.file, part.content, reading)
    files: list[GridFile] = []
    for name, time, found in zip(names, sets, extracted("powsybl", names, given), strict=True):
        found["tables"]["substationPosition"] = substation_positions(routes, found["tables"])
        heard = Reading() if files else reading
        files.append(grid_file(name, found, heard, lambda row: row.text("CGMES.Terminal") in seconds))
        files[-1].time = time
    return timed_tables(files, reading)


def _parts(sources: list[Source], reading: Reading) -> list[Part]:
    """Without repeats, such as the boundary set in each hour's archive, or files that others supersede."""
    parts: dict[bytes, Part] = {}
    for source in sources:
        content = source.load()
        limits.enforce_size(len(content), limits.GRID_BYTES, "This grid", source.file)
        if (digest := hashlib.sha256(content).digest()) not in parts:
            parts[digest] = _part(source.file, harmless(source.file, content, reading))
    superseded = {name for part in parts.values() for name in part.supersedes if name != part.id}
    for part in parts.values():
        if not part.profile or part.id in superseded:
            cause = "another file supersedes it" if part.profile else "a power flow does not need its profile"
            reading.note(f"Ignored: {cause}.", part.file)
    if not (kept := [part for part in parts.values() if part.profile and part.id not in superseded]):
        raise NotAGrid([Problem("No file names a CGMES profile such as EQ, SSH or TP in its header.", sources[0].file)])
    return kept


def _part(file: str, content: bytes) -> Part:
    opening = content[: max(content.find(b"FullModel>"), 8192)].decode(errors="replace")
    namespaces = re.findall(r"""xmlns:cim\s*=\s*["']([^"']*)""", opening)
    if namespaces and namespaces[0] not in NAMESPACES:
        raise refusal(f"CGMES 2.4.15 and 3 are read, but this file is of the schema {quoted(namespaces[0])}.", file)

    def stated(name: str) -> list[str]:
        return [text.strip() for text in re.findall(rf"<\w+:Model\.{name}>([^<]*)", opening)]

    profiles = " ".join(stated("profile"))
    profile = next((short for word, short in PROFILES.items() if word in profiles), "")
    time = None
    for text in stated("scenarioTime")[:1]:
        try:
            time = datetime.fromisoformat(text)
            time = time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)
        except (ValueError, OverflowError):
            raise refusal(f"The scenarioTime {quoted(text)} is not a date and time.", file) from None
    own = re.findall(r"""FullModel\s+\w+:about\s*=\s*["']([^"']*)""", opening)
    supersedes = re.findall(r"""Model\.Supersedes\s+\w+:resource\s*=\s*["']([^"']*)""", opening)
    return Part(file, content, "".join(own[:1]), profile, "".join(stated("modelingAuthoritySet")), time, supersedes)


def _sets(parts: list[Part]) -> dict[datetime | None, list[Part]]:
    """By time, the files of each snapshot. There are several only if one authority has SSH files of several times."""
    kinds: dict[tuple[str, str], list[Part]] = defaultdict(list)
    for part in parts:
        kinds[part.profile, part.authority].append(part)
    times = [{part.time for part in own if part.time} for (profile, _), own in kinds.items() if profile == "SSH"]
    if all(len(own) < 2 for own in times):
        return {None: parts}
    sets: dict[datetime | None, list[Part]] = {}
    for time in sorted(set.union(*times)):
        sets[time] = []
        for (profile, _), own in kinds.items():
            dated = sorted({part.time for part in own if part.time})
            in_force = (
                time if profile in HOURLY else max((one for one in dated if one <= time), default=min(dated or [time]))
            )
            sets[time] += [part for part in own if part.time in (in_force, None)]
    return sets


def _check_whole(parts: list[Part]) -> None:
    """By what the files refer to, as the dependencies in their headers are often out of date."""
    by_profile = {profile: [part for part in parts if part.profile == profile] for profile in PROFILES.values()}
    if not by_profile["EQ"]:
        raise refusal("The set has no equipment profile (EQ). Add that file.", parts[0].file)
    for part in by_profile["SSH"]:
        if len(part.described) > 1 and all(part.described.isdisjoint(own.defined) for own in by_profile["EQ"]):
            raise refusal("The equipment profile (EQ) that this file belongs to is missing. Add it.", part.file)
    for part in by_profile["EQ"]:
        states = [other for other in by_profile["SSH"] if not other.described.isdisjoint(part.defined)]
        if not states:
            missing = "The steady state hypothesis (SSH) for this equipment is missing"
            raise refusal(f"{missing}{_at(parts)}. It holds the loads and the generation.", part.file)
        if len(states) > 1 and len(states[0].described & states[1].described & part.defined) > 1:
            raise refusal(f"{states[0].file} is an SSH for the same equipment and time. Keep one.", states[1].file)
        is_bus_branch = not re.search(rb":ConnectivityNode\s+\w+:(ID|about)", part.content)
        if is_bus_branch and all(other.described.isdisjoint(part.defined) for other in by_profile["TP"]):
            raise refusal("The topology (TP) for this equipment is missing. It says what is connected.", part.file)
    known = set.union(*(part.defined for part in parts))
    for part in by_profile["EQ"] + by_profile["TP"]:
        if unknown := part.needed - known:
            has_boundary = by_profile["EQ_BD"] and (part.profile == "EQ" or by_profile["TP_BD"])
            state = "is of another version, or a file is missing" if has_boundary else "is missing"
            files = "TP_BD" if by_profile["EQ_BD"] and not has_boundary else "EQ_BD, and in CGMES 2.4.15 also TP_BD"
            needs = f"This file refers to {counted(len(unknown), 'node or base voltage', 'nodes or base voltages')}"
            raise refusal(f"The boundary set ({files}) {state}. {needs} that no file defines.", part.file)


def _at(parts: list[Part]) -> str:
    return next((f" for {part.time:%Y-%m-%d %H:%M} UTC" for part in parts if part.profile == "SSH" and part.time), "")
