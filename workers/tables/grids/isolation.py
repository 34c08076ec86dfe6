"""Lets another library open a file in a subprocess, under limits of time and memory.

Such libraries are compiled, and may crash, hang or fill the memory on a damaged file. pypowsybl also cannot be forked.
"""

import errno
import hashlib
import json
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory, gettempdir
from typing import Any

import psutil

from workers.tables import limits
from workers.tables.problems import InputError, Problem
from workers.tables.reading import refusal

SCRIPT = Path(__file__).with_name("extraction.py")
ANSWER = "answer.json"
WATCH_S = 0.02
HEAP_SHARE = 0.75  # of the memory, for pypowsybl's own heap; told so, it collects garbage in time


def extracted(kind: str, names: list[str], snapshots: Iterable[Mapping[str, bytes]]) -> Iterator[Any]:
    """What `extraction` makes of each snapshot's files. `names` are those by which the user knows the snapshots."""
    with TemporaryDirectory(prefix="balancing-grid-", ignore_cleanup_errors=True) as scratch:
        folders = [Path(scratch) / str(number) for number in range(len(names))]
        written: dict[bytes, Path] = {}
        for name, folder, files in zip(names, folders, snapshots, strict=True):
            limits.enforce_size(sum(map(len, files.values())), limits.GRID_BYTES, "This grid", name)
            (folder / "given").mkdir(parents=True)
            for file, content in files.items():
                path = folder / "given" / file
                # The hours of a day share their largest files, which would otherwise fill the disk.
                if (first := written.setdefault(hashlib.sha256(content).digest(), path)) is path:
                    path.write_bytes(content)
                else:
                    path.hardlink_to(first)
        process = _start(kind, folders)
        try:
            for name, folder in zip(names, folders, strict=True):
                _wait(process, folder / ANSWER, name)
                limits.enforce_size(
                    (folder / ANSWER).stat().st_size, 2 * limits.GRID_BYTES, "Unpacked, this grid", name
                )
                answer = json.loads((folder / ANSWER).read_bytes())
                if "error" in answer:
                    raise refusal(
                        f"The file is damaged or cut short, or breaks its format's rules: {answer['error']}", name
                    )
                yield answer["found"]
        finally:
            process.kill()
            process.wait()


def _start(kind: str, folders: list[Path]) -> subprocess.Popen:
    heap = f"-Xmx{int(HEAP_SHARE * limits.GRID_MEMORY_BYTES)}"
    return subprocess.Popen(
        # -P keeps the script's folder off the path, where modules are named as other packages are.
        [sys.executable, "-P", str(SCRIPT), kind, str(limits.GRID_SECONDS), *map(str, folders)],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        cwd=folders[0].parent,
        env=os.environ | {"GRAALVM_OPTIONS": heap, "OPENBLAS_NUM_THREADS": "1", "HDF5_PLUGIN_PRELOAD": "::"},
    )


def _wait(process: subprocess.Popen, answer: Path, name: str) -> None:
    deadline = time.monotonic() + limits.GRID_SECONDS
    while (status := process.poll()) is None and not answer.exists():
        if time.monotonic() > deadline:
            raise _past(f"takes longer than the limit of {limits.GRID_SECONDS:g} s", name)
        with suppress(psutil.Error):  # it has just ended
            if psutil.Process(process.pid).memory_info().rss > limits.GRID_MEMORY_BYTES:
                raise _past(f"takes more memory than the limit of {limits.GRID_MEMORY_BYTES / limits.MB:,g} MB", name)
        time.sleep(WATCH_S)
    if not answer.exists():
        if shutil.disk_usage(answer.parent).free < limits.MB:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), gettempdir())
        raise refusal(f"The reader crashed on this file (status {status}). It may be damaged, or too large.", name)


def _past(what: str, name: str) -> InputError:
    return limits.LimitError([Problem(f"Reading this grid {what}.", name)])
