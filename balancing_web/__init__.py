"""Grid-aware electricity balancing studies on pandas frames, with no server, database or settings.

Example:
    >>> import balancing_web as bw
    >>> result = bw.solve(bw.example("three-zones"))
    >>> result.summary["audit_passed"]
    True

To read the package, take it in this order:

1. `library`, `loading`: the names that this module gives, loaded when first used.
2. `cli`, `arguments`, `solve_command`, `start_failures`: the command line.
3. `settings`, `environment`, `urls`, `middleware`, `health`: the web application put together.
4. `management`, `server`, `wsgi`, `supervisor`, `celery`, `broker`: its processes.
5. `clean_up`, `backups`: its upkeep.

`released` keeps the names that have moved.
"""

from typing import TYPE_CHECKING

from balancing_web import released  # noqa: F401
from balancing_web.loading import load_library

__version__ = "0.1.0"
__all__ = [
    "AuditError",
    "Case",
    "InputError",
    "Result",
    "StudyError",
    "example",
    "examples",
    "read_case",
    "solve",
    "sweep",
]

if TYPE_CHECKING:
    from balancing_web.library import (
        AuditError,
        Case,
        InputError,
        Result,
        StudyError,
        example,
        examples,
        read_case,
        solve,
        sweep,
    )
else:
    # The engine takes most of a second to load, and `--help` needs none of it.
    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(load_library(), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
