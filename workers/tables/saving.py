"""Files put on disk whole or not at all, whatever runs out or interrupts."""

import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from uuid import uuid4


@contextmanager
def drafted(path: Path) -> Iterator[Path]:
    """A draft to write, which takes the file's place if nothing goes wrong."""
    with _drafts_in(path.parent) as drafts, _blamed_on(path):
        yield drafts / path.name
        (drafts / path.name).replace(path)


def save_file(path: Path, content: bytes) -> None:
    """One file. A link keeps pointing to it, and a device or pipe is simply written to."""
    if path.exists() and not path.is_file():
        path.write_bytes(content)
        return
    with drafted(path.resolve()) as draft:
        draft.write_bytes(content)
        _keep_permissions(path, draft)


def save_files(folder: Path, files: Iterable[tuple[str, bytes]], outdated: Iterable[str] = ()) -> None:
    """Write the files and remove the outdated ones: all of it, or the folder stays as it was."""
    with _drafts_in(folder) as new, _drafts_in(folder) as old:
        names = []
        for name, content in files:
            with _blamed_on(folder / name):
                (new / name).write_bytes(content)
            _keep_permissions(folder / name, new / name)
            names.append(name)
        # The old ones are set aside first: Windows refuses that for a file that is open in a spreadsheet.
        leaving = [name for name in dict.fromkeys([*reversed(names), *outdated]) if (folder / name).is_file()]
        moves = [(name, folder, old) for name in leaving] + [(name, new, folder) for name in names]
        begun = []
        try:
            for name, source, target in moves:
                begun.append((name, source, target))  # first, as Ctrl-C may come just after the move
                with _blamed_on(folder / name):
                    (source / name).rename(target / name)
        except BaseException:
            for name, source, target in reversed(begun):
                if not (source / name).exists():
                    (target / name).replace(source / name)
            raise


def _keep_permissions(old: Path, new: Path) -> None:
    with suppress(OSError):  # there is no old one, or the disk knows no permissions
        shutil.copymode(old, new)


@contextmanager
def _drafts_in(folder: Path) -> Iterator[Path]:
    """On the same disk, so that a move is one step."""
    with _blamed_on(folder):
        drafts = folder / f".drafts-{uuid4().hex}"
        drafts.mkdir()  # not by `tempfile`: on Windows the files would keep its private permissions
    try:
        yield drafts
    finally:
        shutil.rmtree(drafts, ignore_errors=True)


@contextmanager
def _blamed_on(path: Path) -> Iterator[None]:
    """A failed write names no file, or else a draft that the user has never heard of."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
