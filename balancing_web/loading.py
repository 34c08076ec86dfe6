"""Loads the library and the engine behind it, without the garbage collections that would take a fifth of the time."""

import gc
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType

HOME = Path(__file__).resolve().parent.parent


@cache
def load_library() -> ModuleType:
    """The collector is left as it was found."""
    _refuse_shadows()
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


def _refuse_shadows() -> None:
    """A script's or notebook's folder comes first on the path, and may hold a module named like one of ours."""
    for name in ("workers", "apps"):
        found = find_spec(name)
        if found and found.origin and Path(found.origin).resolve() != HOME / name / "__init__.py":
            raise ImportError(f"{found.origin} hides the package `{name}` of balancing-web. Give it another name.")
