"""Loads the library and the engine behind it, without the garbage collections that would take a fifth of the time."""

import gc
from functools import cache
from importlib import import_module
from types import ModuleType


@cache
def load_library() -> ModuleType:
    """The collector is left as it was found."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        return import_module("balancing_web.library")
    finally:
        if not gc.get_freeze_count():
            # What is imported stays. These two move it to the oldest generation without walking it.
            gc.freeze()
            gc.unfreeze()
        if collecting:
            gc.enable()
