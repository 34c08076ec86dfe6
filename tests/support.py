"""What tests of every package share."""

import os
from pathlib import Path

import pytest

from workers.intake import completed_case
from workers.registry import prepare
from workers.runner import run_study
from workers.tables.case import read_case
from workers.tables.inputs import INPUT_TABLES

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"


def shared(path):
    """A file of the reference material beside the checkout. Without it the test skips, except in CI."""
    if not SHARED.is_dir():
        reason = "the reference cases and public data (../shared) are not beside this checkout"
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)
    return SHARED / path


def tables(**rows):
    """Typed tables from lists of dicts, dicts of lists or frames."""
    return {name: INPUT_TABLES[name].frame(given) for name, given in rows.items()}


def solve(given, jobs=1, **settings):
    """(inputs, result) of a case's path or a dict of typed tables."""
    if isinstance(given, Path):
        case = completed_case(read_case(given), {})
        given, settings = case.tables, case.settings | settings
    study, inputs = prepare(settings, given)
    return inputs, run_study(study, inputs, jobs)
