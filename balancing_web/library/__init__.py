"""What `import balancing_web` gives. Read in this order:

1. `case`, `reading`: a study's inputs, from files, frames or an example.
2. `solving`, `result`, `result_folder`: running the study, what comes back, and where it is written.
3. `sweeping`: the same for every combination of some options and adjustments.
4. `showing`: a result's report and figures.
"""

from balancing_web.library.case import Case
from balancing_web.library.reading import example, examples, read_case
from balancing_web.library.result import AuditError, Result
from balancing_web.library.solving import solve
from balancing_web.library.sweeping import sweep
from workers.errors import StudyError
from workers.tables import InputError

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
