"""A period's auction as a file that any solver reads."""

import re
from collections.abc import Collection
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from workers.clearing.circulation import on_lossy_loops
from workers.clearing.market import HOURS, Market
from workers.clearing.model import build_model

FORMATS = {"lp": "LP", "mps": "MPS"}
NAME_CHARACTERS = 60


def model_file(market: Market, file_format: str, removed: Collection[str] = ()) -> bytes:
    """The whole book, with the removed bids held at zero. The objective is the period's net cost in euros."""
    import pyomo.environ  # noqa: F401  (it registers the file writers, and is slow to import)

    directions = market.borders.directions
    model = build_model(market, without_loops=bool(on_lossy_loops(directions, directions.free).any()))
    model.net_cost.expr = HOURS * model.net_cost.expr
    for bid in np.flatnonzero(np.isin(market.bids.name, list(removed))).tolist():
        (model.on if market.bids.indivisible[bid] else model.volume)[bid].fix(0)
    subjects: dict[str, Any] = {
        "on volume at_most at_least child step inclusive": market.bids.name,
        "unserved tolerance band_used": market.needs.name,
        "forward backward runs_forward forward_only backward_only": market.borders.name,
        "carries if_carrying onward": np.tile(market.borders.name, 2),
        "must_take balance place": market.zones,
    }
    ids = {family: names for families, names in subjects.items() for family in families.split()}

    def label(item: Any) -> str:
        """Such as `volume_12_hydro_1`: the position keeps labels apart where ids differ only in punctuation."""
        family = item.parent_component().local_name
        position = item.index()
        parts = [family, position, ids[family][position][:NAME_CHARACTERS] if family in ids else None]
        return re.sub(r"[^A-Za-z0-9]", "_", "_".join(str(part) for part in parts if part is not None))

    with TemporaryDirectory() as folder:
        path = Path(folder) / f"auction.{file_format}"
        model.write(str(path), io_options={"labeler": label})
        return path.read_bytes()
