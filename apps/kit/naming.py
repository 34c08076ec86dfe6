"""A page's blocks with the names of nodes and branches wherever their ids stand."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from apps.kit.blocks import Answer, Block, Chart, Heading, Listing, Note, Stat, Stats
from workers.tables.names import Names

WORDED = ("x", "y", "name", "text", "hovertext")  # of a trace


def with_names(blocks: Iterable[Block], names: Names) -> list[Block]:
    """Links, and what a click on a chart chooses, keep the ids."""
    return [_named(block, names) for block in blocks] if names else list(blocks)


def _named(block: Block, names: Names) -> Block:
    if isinstance(block, Answer | Note | Heading):
        return replace(block, text=names.in_text(block.text))
    if isinstance(block, Stats):
        return Stats([_stat(stat, names) for stat in block.items])
    if isinstance(block, Listing):
        return replace(block, caption=names.in_text(block.caption), names=names)
    if isinstance(block, Chart):
        if not (block.figure.layout.meta or {}).get("is_network"):  # which is drawn with its names
            for trace in block.figure.data:
                worded = [key for key in (*WORDED, *["customdata"] * (not block.click)) if key in trace]
                trace.update({key: _texts(trace[key], names) for key in worded if _has_text(trace[key])})
            for axis in (*block.figure.select_xaxes(), *block.figure.select_yaxes()):
                axis.ticktext = _texts(axis.ticktext, names)
        return replace(block, title=names.in_text(block.title), caption=names.in_text(block.caption))
    return block


def _stat(stat: Stat, names: Names) -> Stat:
    value = names.in_text(stat.value) if isinstance(stat.value, str) else stat.value
    return replace(stat, value=value, hint=names.in_text(stat.hint))


def _has_text(value: Any) -> bool:
    return value.dtype.kind in "OUT" if isinstance(value, np.ndarray) else isinstance(value, str | list | tuple)


def _texts(value: Any, names: Names) -> Any:
    if isinstance(value, str):
        return names.in_text(value)
    return [_texts(item, names) for item in value] if _has_text(value) else value
