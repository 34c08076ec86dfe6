"""A folder of results. It holds one run's files at a time, beside whatever else the user keeps there."""

import hashlib
import json
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from workers.audit import AUDIT
from workers.registry import all_studies
from workers.tables import InputError, Problem
from workers.tables.saving import save_files

SUMMARY = "summary.json"
REPORT = "report.html"
MANIFEST = ".written"  # the digest of each file of the last run


def check_folder(out: Path, case_path: Path | None) -> None:
    """Raise InputError unless results can go there."""
    if out.resolve() == case_path:
        raise InputError([Problem("This is the case itself; results would be read as inputs next time.", str(out))])
    nearest = next(folder for folder in (out, *out.resolve().parents) if folder.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError([Problem("This is not a folder that can be written to.", str(nearest))])


def replace_results(out: Path, files: Iterable[tuple[str, bytes]]) -> None:
    """Put these files in place of an earlier run's."""
    out.mkdir(parents=True, exist_ok=True)
    save_files(out, _with_manifest(files), _written_earlier(out))


def _with_manifest(files: Iterable[tuple[str, bytes]]) -> Iterator[tuple[str, bytes]]:
    digests = {}
    for name, content in files:
        digests[name] = hashlib.sha256(content).hexdigest()
        yield name, content
    yield MANIFEST, json.dumps(digests, indent=2).encode()


def _written_earlier(out: Path) -> list[str]:
    """A file that has been edited since is the user's."""
    digests = _json_in(out / MANIFEST)
    if not digests:
        return _tables_by_summary(out)
    return [file.name for file in out.iterdir() if file.name in digests and _digest(file) == digests[file.name]]


def _tables_by_summary(out: Path) -> list[str]:
    """For a folder without a manifest: the tables of the study that its summary names, unless edited since."""
    summary = _json_in(out / SUMMARY)
    if "audit_passed" not in summary:
        return []
    tables = [table for study in all_studies() if study.kind == summary.get("kind") for table in study.results]
    columns = {f"{table.name}.csv": set(table.names) for table in (*tables, AUDIT)}
    written_at = (out / SUMMARY).stat().st_mtime_ns  # it was the last
    unedited = [name for name in columns if (out / name).is_file() and (out / name).stat().st_mtime_ns <= written_at]
    return [name for name in unedited if _header(out / name) <= columns[name]]


def _header(file: Path) -> set[str]:
    with file.open(encoding="utf-8", errors="replace") as lines:
        return set(lines.readline().strip().split(","))


def _digest(file: Path) -> str:
    if not file.is_file():
        return ""
    with file.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest()


def _json_in(file: Path) -> dict[str, Any]:
    try:
        found = json.loads(file.read_bytes())
    except (OSError, ValueError):
        return {}
    return found if isinstance(found, dict) else {}
