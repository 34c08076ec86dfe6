"""Tables and bundles as bytes, for storing between steps and after a run."""

import io
import json
import zipfile

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from workers.errors import StudyError
from workers.study import Bundle

# Raise it when stored tables change shape, and teach `unpack_table` to read every earlier one.
FORMAT_VERSION = 1


def pack_table(frame: pd.DataFrame) -> bytes:
    return frame.to_parquet(index=False, compression="zstd")


def unpack_table(content: bytes, format_version: int = FORMAT_VERSION) -> pd.DataFrame:
    if format_version > FORMAT_VERSION:
        raise StudyError(f"This table was stored in format {format_version} by a newer release. Upgrade to open it.")
    # pandas' own reader takes three times as long over a small table, and a run's parts hold hundreds.
    return pq.ParquetFile(pa.BufferReader(content)).read(use_threads=False).to_pandas(use_threads=False)


def pack_bundle(bundle: Bundle) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("data.json", json.dumps(bundle.data), zipfile.ZIP_DEFLATED)
        for name, frame in bundle.tables.items():
            archive.writestr(f"{name}.parquet", pack_table(frame))
    return buffer.getvalue()


def unpack_bundle(content: bytes) -> Bundle:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        tables = {name.removesuffix(".parquet"): unpack_table(archive.read(name)) for name in archive.namelist()[1:]}
        return Bundle(json.loads(archive.read("data.json")), tables)
