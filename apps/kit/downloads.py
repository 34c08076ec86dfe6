"""Files as responses, under names that are safe in a header."""

import re

import pandas as pd
from django.http import HttpResponse
from django.utils.http import content_disposition_header

from workers.tables import csv_bytes, for_excel

CONTENT_TYPES = {
    "csv": "text/csv; charset=utf-8",
    "html": "text/html; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "zip": "application/zip",
}


def download(name: str, content: bytes, content_type: str = "") -> HttpResponse:
    """The content type follows from the name's suffix unless given."""
    stem, _, suffix = name.rpartition(".")
    stem = re.sub(r"[^\w.-]+", "-", stem).strip("-.")[:120] or "download"
    response = HttpResponse(content, content_type=content_type or CONTENT_TYPES[suffix])
    response["Content-Disposition"] = content_disposition_header(True, f"{stem}.{suffix}") or ""
    return response


def csv_download(name: str, frame: pd.DataFrame) -> HttpResponse:
    """A table from a page, which is mostly opened in Excel. The API's tables are plain UTF-8."""
    return download(f"{name}.csv", for_excel(csv_bytes(frame)))
