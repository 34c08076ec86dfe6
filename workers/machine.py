"""How much memory one run may take on this machine."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

from workers.tables.limits import GB
from workers.tables.problems import InputError, Problem

MEMORY_VARIABLE = "BALANCING_MEMORY_GB"
MEMORY_SHARE = 0.5  # a peak can be twice its estimate
OWN_CGROUPS = Path("/proc/self/cgroup")
CGROUPS = Path("/sys/fs/cgroup")


def memory_bytes() -> float:
    """What a run may take: as the variable says, or else a share of what this machine or its container has."""
    if not (given := os.environ.get(MEMORY_VARIABLE)):
        return MEMORY_SHARE * min([psutil.virtual_memory().total, *_cgroup_limits()])
    with suppress(ValueError):
        if float(given) > 0:
            return float(given) * GB
    raise InputError([Problem(f"{MEMORY_VARIABLE} is {given!r}. Set it to a number above zero, such as 16.")])


def _cgroup_limits() -> Iterator[int]:
    """Those of this process's control group and of the groups above it, in either version. Only Linux has any."""
    for line in _text(OWN_CGROUPS).splitlines():
        _, controllers, group = line.split(":", 2)
        if controllers not in ("", "memory"):
            continue
        name = "memory.limit_in_bytes" if controllers else "memory.max"
        own = Path(group.lstrip("/"))
        for folder in (own, *own.parents):
            if (limit := _text(CGROUPS / controllers / folder / name)).isdigit():
                yield int(limit)


def _text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8", errors="replace").strip()
    except OSError:
        return ""
