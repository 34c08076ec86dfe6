"""The ways a run can end early that are not bugs."""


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
