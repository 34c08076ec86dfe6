"""The ways a run can end early that are not bugs."""

import errno


class StudyError(Exception):
    """An expected failure. Its message is shown to the user, so it names the zone, branch or interval.

    Example:
        >>> case = bw.example("three-areas")
        >>> case.tables["imbalances"]["imbalance_mw"] *= 1000
        >>> try:
        ...     bw.solve(case)
        ... except bw.StudyError as error:
        ...     print("cannot be balanced" in str(error))
        True
    """


class Cancelled(Exception):
    """The user stopped the run."""


OUT_OF_MEMORY = "The memory ran out. Make the case or its options smaller, or solve fewer parts at once."
DISK_FULL = {errno.ENOSPC, errno.EDQUOT}
POSTGRES_DISK_FULL = "53100"


def is_disk_full(error: BaseException | None) -> bool:
    """Whether a file, SQLite or PostgreSQL found no room, however the error has been wrapped since."""
    while error is not None:
        if (
            getattr(error, "errno", None) in DISK_FULL
            or getattr(error, "sqlite_errorname", None) in ("SQLITE_FULL", "SQLITE_IOERR_SHMSIZE")
            or getattr(error, "sqlstate", None) == POSTGRES_DISK_FULL
        ):
            return True
        error = error.__cause__ or error.__context__
    return False
