import gc

import pytest
from django.core.cache import cache
from django.core.handlers.base import BaseHandler

from apps.accounts import services as accounts
from apps.runs.tasks import work_once
from tests.stack import Stack
from workers.solver import Program


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if {"db", "transactional_db", "server", "stack"} & set(item.fixturenames) or item.get_closest_marker(
            "django_db"
        ):
            item.add_marker("database")


def pytest_collection_finish():
    """As the command does: walking all that was imported, again and again, is time lost."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(autouse=True)
def _empty_cache():
    cache.clear()


@pytest.fixture(autouse=True)
def _no_request_solves(monkeypatch):
    """So every test of a page or route also shows that it leaves the solver to the workers."""
    respond = BaseHandler.get_response

    def respond_without_solver(handler, request):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(Program, "solve", lambda *_, **__: pytest.fail(f"{request.path} calls the solver"))
            return respond(handler, request)

    monkeypatch.setattr(BaseHandler, "get_response", respond_without_solver)


@pytest.fixture
def user(db):
    return accounts.ensure_user("analyst")


@pytest.fixture
def workspace(user):
    return accounts.own_workspace(user).workspace


@pytest.fixture
def signed_in(client, user, workspace):
    """A client that is signed in as the workspace's owner."""
    client.force_login(user)
    return client


@pytest.fixture
def work(db):
    """A function that does all queued runs and uploads in this process."""

    def until_done():
        while work_once():
            pass

    return until_done


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """`manage.py serve` with its real worker. Examples load when they are first run."""
    with Stack(tmp_path_factory.mktemp("server")) as stack:
        stack.serve("--no-examples", "--jobs", 2)
        stack.authorise()
        yield stack
