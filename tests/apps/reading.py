"""What a page or a report says, read from its HTML."""

import csv
import json
import re
from base64 import b64decode
from html import unescape

import numpy as np


def html_of(page):
    return page if isinstance(page, str) else getattr(page, "content", page).decode()


def text_of(page):
    """Its words, without scripts and styles."""
    visible = re.sub(r"<(script|style)\b.*?</\1>", "", html_of(page), flags=re.S)
    return " ".join(unescape(re.sub(r"<[^>]+>", " ", visible)).split())


def charts_of(page):
    """Each chart's figure."""
    texts = re.findall(r'<script type="application/json">(.*?)</script>', html_of(page))
    return [json.loads(text, object_hook=_decoded) for text in texts]


def _decoded(value):
    return np.frombuffer(b64decode(value["bdata"]), value["dtype"]).tolist() if "bdata" in value else value


def table_of(client, address, key):
    """A listing's rows, as its CSV link gives them."""
    content = client.get(f"{address}{'&' if '?' in address else '?'}csv={key}").content
    return list(csv.DictReader(content.decode("utf-8-sig").splitlines()))
