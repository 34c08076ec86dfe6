"""Imports SciPy and Pyomo without the parts that no study uses.

SciPy copies all of NumPy's names, which loads its Fortran wrapper. As soon as SciPy and Pyomo are both loaded, Pyomo
imports SciPy's statistics, integration and geometry. That takes most of a second, so blanks stand in meanwhile.
NumPy and SciPy still load the real ones for whoever asks later.
"""

import sys
from importlib import import_module
from types import ModuleType

import numpy as np

UNUSED = ("scipy.stats", "scipy.integrate", "scipy.spatial")


def import_scipy() -> None:
    """Its sparse matrices, without `numpy.f2py`."""
    blank = ModuleType("numpy.f2py")
    vars(np).setdefault("f2py", blank)
    try:
        import_module("scipy.sparse")
    finally:
        if vars(np)["f2py"] is blank:
            del vars(np)["f2py"]


def import_pyomo() -> None:
    """Its optional dependencies, without `UNUSED`."""
    import_scipy()
    blanks = {name: ModuleType(name) for name in UNUSED if name not in sys.modules}
    sys.modules.update(blanks)
    try:
        import_module("pyomo.common.dependencies")
    finally:
        for name in blanks:
            del sys.modules[name]


import_pyomo()
