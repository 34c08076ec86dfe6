"""What the tests of the pages before a run share."""

import html
import re

from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.test.utils import CaptureQueriesContext

from apps.scenarios import services
from tests.support import tables


def market(workspace, name="Market"):
    """North needs 30 MW. South's 20 € bid fills the 10 MW border, and North's 50 € bid does the rest: 1,200 €/h."""
    given = tables(
        zones={"zone": ["North", "South"]},
        borders=[{"border": "Link", "from_zone": "South", "to_zone": "North", "forward_mw": 10, "backward_mw": 10}],
        bids=[
            {"bid": "dear", "zone": "North", "direction": "up", "price": 50, "quantity_mw": 40, "period": "1"},
            {"bid": "cheap", "zone": "South", "direction": "up", "price": 20, "quantity_mw": 40, "period": "1"},
        ],
        needs=[{"need": "short", "zone": "North", "direction": "up", "quantity_mw": 30, "period": "1"}],
    )
    return services.create(workspace, name, {"kind": "clearing"}, given)


def text_of(response):
    assert response.status_code == 200
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", response.content.decode())).split())


def files(**contents):
    """`bids_csv="…"` is the file bids.csv."""
    named = {".".join(name.rsplit("_", 1)): content for name, content in contents.items()}
    return [
        SimpleUploadedFile(name, text if isinstance(text, bytes) else text.encode()) for name, text in named.items()
    ]


def queries_of(client, url):
    client.get(url)
    with CaptureQueriesContext(connection) as captured:
        assert client.get(url).status_code == 200
    return len(captured)
