"""Imports Pyomo without the parts of SciPy that no study uses.

As soon as SciPy and Pyomo are both loaded, Pyomo imports SciPy's statistics, integration and geometry, which takes
most of a second. Blanks stand in for them meanwhile. SciPy still loads the real ones for whoever asks later.
"""

import sys
from importlib import import_module
from types import ModuleType

UNUSED = ("scipy.stats", "scipy.integrate", "scipy.spatial")


def import_pyomo() -> None:
    import_module("scipy.sparse")
    blanks = {name: ModuleType(name) for name in UNUSED if name not in sys.modules}
    sys.modules.update(blanks)
    try:
        import_module("pyomo.common.dependencies")
    finally:
        for name in blanks:
            del sys.modules[name]


import_pyomo()
