"""Real processes under an operator's hands. Too slow for every change, so only `.ci/run` names this folder."""

import os
from contextlib import ExitStack

import pytest

from tests.stack import Stack


@pytest.fixture
def postgres_url():
    if not (url := os.environ.get("DATABASE_URL", "")).startswith("postgres"):
        pytest.fail("Set DATABASE_URL to a PostgreSQL server on which these tests may create databases.")
    return url


@pytest.fixture(params=["SQLite", "PostgreSQL"])
def database_url(request):
    return request.getfixturevalue("postgres_url") if request.param == "PostgreSQL" else ""


@pytest.fixture
def new_stack(tmp_path_factory):
    """A function that gives a stack in a folder of its own."""
    with ExitStack() as stacks:

        def enter(database_url="", redis=False, **variables):
            return stacks.enter_context(Stack(tmp_path_factory.mktemp("stack"), database_url, redis, **variables))

        yield enter
