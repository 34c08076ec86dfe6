"""The ways a run can end early that are not bugs."""


class StudyError(Exception):
    """An expected failure. Its message is shown to the user, so it names the zone, branch or interval."""


class Cancelled(Exception):
    """The user stopped the run."""
