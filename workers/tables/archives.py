"""Zip and gzip files, opened within the limits. Nothing is ever written to disk."""

import gzip
import io
import lzma
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

from workers.tables import limits
from workers.tables.reading import Reading, refusal

CHUNK_BYTES = 2**20
DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, struct.error, EOFError, OSError, ValueError, OverflowError)


@contextmanager
def _unpacking(file: str) -> Iterator[None]:
    try:
        yield
    except (*DAMAGE, NotImplementedError):
        raise refusal("The file is damaged or cut short, and cannot be unpacked.", file) from None


def open_zip(file: str, content: bytes, reading: Reading) -> zipfile.ZipFile:
    """The archive, once its directory shows that it is within the limits."""
    # Counted before the directory is parsed, as that alone could fill the memory.
    limits.enforce(content.count(b"PK\x01\x02"), 2 * limits.FILES, "entries in the archive", file)
    with _unpacking(file):
        archive = zipfile.ZipFile(io.BytesIO(content))
    reading.files += len(archive.infolist())
    limits.enforce(reading.files, limits.FILES, "files in the upload", file)
    reading.count_unpacked(sum(member.file_size for member in archive.infolist()), file)
    return archive


def member_chunks(
    file: str, archive: zipfile.ZipFile, member: zipfile.ZipInfo, size: int = CHUNK_BYTES
) -> Iterator[bytes]:
    """A member's content. No more comes out than its entry declares, and the checksum proves that it was all."""
    if member.flag_bits & 1:
        raise refusal("The file is protected by a password. Save it without one.", file)
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        # Python unpacks the other methods with no bound on memory.
        raise refusal("The file is packed by an unusual method. Zip it again with the standard one, Deflate.", file)
    limits.enforce_size(member.file_size, limits.UPLOAD_BYTES, "Unpacked, this file", file)
    with _unpacking(file), archive.open(member) as stream:
        while chunk := stream.read(size):
            yield chunk


def member_head(file: str, archive: zipfile.ZipFile, member: zipfile.ZipInfo, size: int) -> bytes:
    return next(member_chunks(file, archive, member, size), b"")


def member_bytes(file: str, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    output = io.BytesIO()
    output.writelines(member_chunks(file, archive, member))
    return output.getvalue()


def gunzipped(file: str, content: bytes, reading: Reading) -> bytes:
    size = 0
    with _unpacking(file), gzip.open(io.BytesIO(content)) as stream:
        while chunk := stream.read(CHUNK_BYTES):  # measured first, as gzip does not declare its size
            size += len(chunk)
            limits.enforce_size(size, limits.UPLOAD_BYTES, "Unpacked, this file", file)
        reading.count_unpacked(size, file)
        stream.seek(0)
        return stream.read(size)
