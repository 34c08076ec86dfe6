"""Every page and API route, asked for by an owner, a viewer, an outsider and a stranger."""

import json
from types import SimpleNamespace

import pytest
from django.db import connection, transaction
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.urls import URLResolver, get_resolver, reverse

from apps.accounts import services as accounts
from apps.accounts.sign_in import link_for
from apps.dashboards.registry import get_dashboard
from apps.datasets.kinds import KINDS
from apps.runs import services as runs
from apps.scenarios import services as scenarios
from apps.uploads import services as uploads
from apps.uploads.importing import Import
from tests.apps import market
from tests.support import tables

NAME = '<i id="x">Classified</i>'
PUBLIC = "health sign-in sign-in-link invitation api-unknown"
# About the user or the application. They list only what the user's own workspaces hold.
PERSONAL = """
    sign-out account password workspace-new home scenarios datasets runs table-template case-template
    api-schema api-docs api-catalogue-index api-catalogue-studies api-catalogue-study api-catalogue-tables
    api-catalogue-template api-catalogue-examples api-workspaces-list api-tokens-list
"""
OWN_TOKEN = "token-revoke api-tokens-destroy"
# They read the user's current workspace, and write to the one that the request names.
CREATING = """
    example scenario-new upload-new dataset-new api-scenarios-list api-scenarios-load_example api-runs-list
    api-uploads-list api-*-list
"""
MEMBERS_ONLY = "workspace-switch"
VIEWER_READS = """
    workspace scenario scenario-download upload dataset dataset-download rows rows-download compare run run-view
    run-table run-workbook run-case run-export api-workspaces-members api-scenarios-retrieve api-scenarios-as_case
    api-runs-retrieve api-results-compare api-results-index api-results-workbook api-results-rows
    api-results-table_csv api-results-as_case api-results-view api-results-export api-uploads-retrieve
    api-*-retrieve api-*-as_zip api-*-table_csv api-*-list_rows api-*-read_row
"""
NO_VIEWER = """
    workspace-rename workspace-members workspace-invite scenario-run scenario-sweep scenario-data scenario-clone
    scenario-rename scenario-delete upload-discard upload-cancel dataset-rename dataset-copy dataset-delete
    rows-delete row-new row row-delete runs-delete run-cancel run-retry run-again run-delete run-action run-sweep
    api-workspaces-rename api-workspaces-invite api-scenarios-clone api-scenarios-add_tables api-runs-start_scenario
    api-runs-sweep_scenario api-runs-sweep api-runs-cancel api-runs-retry api-results-act api-uploads-cancel
    api-uploads-retry api-uploads-answer borders-derive
    api-networks-derive_borders api-*-clone api-*-add_tables
"""
RULES = {
    name.replace("*", kind): rule
    for rule in (PUBLIC, PERSONAL, OWN_TOKEN, CREATING, MEMBERS_ONLY, VIEWER_READS, NO_VIEWER)
    for name in rule.split()
    for kind in KINDS
}
OWNER_ONLY = "workspace-rename workspace-members workspace-invite api-workspaces-rename api-workspaces-invite".split()


def routes(patterns=None, inherited=()):
    """Each route's name, with the names of its parameters."""
    for pattern in get_resolver().url_patterns if patterns is None else patterns:
        parameters = (*inherited, *pattern.pattern.regex.groupindex)
        if isinstance(pattern, URLResolver):
            yield from routes(pattern.url_patterns, parameters)
        else:
            yield pattern.name, parameters


@pytest.fixture
def world(user, workspace, work):
    people = {"owner": user} | {name: accounts.ensure_user(name) for name in ("editor", "viewer", "outsider")}
    for role in ("editor", "viewer"):
        accounts.set_role(workspace, role, role)
    accounts.own_workspace(people["outsider"])
    scenario = market.stored(workspace, NAME)
    scenarios.store_tables(scenario, tables(calls=[{"time": "2026-01-01T00:00Z", "power_kw": 1, "minutes": 15}]))
    started = runs.start_variants(scenario, user, {"one": {}, "two": {"coupled": False}})
    upload = uploads.submit(Import(workspace, name=NAME), market.files(), user, validate_only=True)
    work()
    clients = {name: Client() for name in (*people, "stranger")}
    for name, person in people.items():
        clients[name].force_login(person)
    token = accounts.create_token(user, "mine")[0]
    return SimpleNamespace(**locals())


def address(world, name, parameters):
    dashboard, subject = get_dashboard("clearing"), name.removeprefix("api-")
    kind = next((kind for slug, kind in KINDS.items() if subject.startswith(slug)), KINDS["networks"])
    dataset = getattr(world.scenario, kind.role)
    table = next(table for table in kind.tables if dataset.row_counts.get(table.name))
    objects = {"workspace": world.workspace, "token": world.token, "upload": world.upload, "scenario": world.scenario}
    objects |= {"run": world.started[0], "results": world.started[0]}
    of_run = subject.startswith(("run", "results"))
    found = world.scenario if name.endswith("_scenario") else None
    found = found or next((one for word, one in objects.items() if subject.startswith(word)), dataset)
    slugs = {"sweep": dashboard.sweeps[0].slug, "view": dashboard.views[0].slug, "export": dashboard.exports[0].slug}
    slugs["example"] = "six-node"
    values = slugs | {
        "slug": next((slug for word, slug in slugs.items() if word in name), kind.slug),
        "secret": link_for(world.user).split("/")[-2] if "link" in name else accounts.invite(world.workspace, "viewer"),
        "kind": "clearing",
        "rest": "nothing",
        **dict.fromkeys(("pk", "id"), found.pk),
        **dict.fromkeys(("name", "table"), "prices" if of_run else table.name),
        **dict.fromkeys(("row", "row_id"), dataset.rows(table).first().pk),
    }
    query = "?" + "&".join(f"run={run.pk}" for run in world.started) if name.endswith(("compare", "s-delete")) else ""
    return reverse(name, kwargs={parameter: values[parameter] for parameter in parameters}) + query


def attempt(world, who, method, url, body):
    """The answer, and whether anything but the session was written. All of it is undone."""
    client, api = world.clients[who], url.startswith("/api/")
    cookies = dict(client.cookies)
    with transaction.atomic(), CaptureQueriesContext(connection) as queries:
        if method == "POST" and not api:
            response = client.post(url, body)
        else:
            response = client.generic(method, url, "" if method == "GET" else json.dumps(body), "application/json")
        wrote = any(q["sql"].startswith(("INSERT", "UPDATE", "DELETE")) and "session" not in q["sql"] for q in queries)
        transaction.set_rollback(True)
    client.cookies.clear()
    client.cookies.update(cookies)
    to_sign_in = response.status_code == 302 and response["Location"].startswith("/sign-in/?next=")
    return 401 if to_sign_in else response.status_code, response, wrote


def body_for(world, name):
    if name == "api-runs-list":
        return {"scenario": world.scenario.pk}
    named = {"name": "New"} if name in [f"api-{slug}-list" for slug in KINDS] else {}
    return named | {"workspace": world.workspace.pk} if RULES[name] is CREATING else {}


def test_every_route_has_a_rule():
    assert {name for name, _ in routes()} == set(RULES)


def test_every_route_lets_in_exactly_those_its_rule_names(world):
    wrong = []
    for name, parameters in routes():
        rule, url, body = RULES[name], address(world, name, parameters), body_for(world, name)
        for method in ("GET", "POST", "PATCH", "DELETE") if name.startswith("api-") else ("GET", "POST"):
            owner, page, _ = attempt(world, "owner", method, url, body)
            # The clearing study has no action, so its owner is told that there is none.
            if owner >= 500 or (
                owner in (401, 403, 404) and name not in ("api-unknown", "run-action", "api-results-act")
            ):
                wrong.append((method, name, "owner", owner))
            if NAME.encode() in page.content and "html" in page["Content-Type"]:
                wrong.append((method, name, "markup is not escaped"))
            if "<" in page.get("Content-Disposition", "") or "Content-Security-Policy" not in page:
                wrong.append((method, name, "headers"))
            for who, refusals in expected_refusals(name, rule, method, owner).items():
                status, page, wrote = attempt(world, who, method, url, body)
                as_expected = status in refusals and not wrote if refusals else status not in (401, 403, 500)
                if not as_expected or (who in ("outsider", "stranger") and b"Classified" in page.content):
                    wrong.append((method, name, who, status))
    assert not wrong, "\n".join(map(str, wrong))


def expected_refusals(name, rule, method, owner_status):
    """For each person, the statuses that may refuse them; none if they are to be let in."""
    if rule is PUBLIC:
        return {"stranger": ()}
    if owner_status == 405:
        return {"stranger": (401, 405)}
    viewer, outsider = (403,), (404,)
    if rule is PERSONAL or (rule is CREATING and method == "GET"):
        viewer, outsider = (403,) if rule is CREATING and not name.startswith("api-") else (), ()
    elif rule is CREATING:
        outsider = (400, 404)  # the API says which field names something unknown
    elif rule is OWN_TOKEN:
        viewer = (404,)
    elif rule is MEMBERS_ONLY or (rule is VIEWER_READS and method == "GET"):
        viewer = ()
    managing = name in OWNER_ONLY or (name, method) == ("api-workspaces-members", "POST")
    return {"viewer": viewer, "outsider": outsider, "stranger": (401,)} | ({"editor": (403,)} if managing else {})


def test_ids_of_another_workspace_are_refused_inside_a_body(world, work):
    """Even for someone who belongs to both."""
    elsewhere = market.stored(accounts.create_workspace(world.user, "Elsewhere").workspace)
    mine, run = world.scenario, world.started[0]
    requests = [
        ("POST", "/api/v1/scenarios/", {"kind": "clearing", "network": elsewhere.network_id}),
        ("PATCH", f"/api/v1/scenarios/{mine.pk}/", {"bid_book": elsewhere.bid_book_id}),
        ("POST", f"/api/v1/scenarios/{mine.pk}/clone/", {"network": elsewhere.network_id}),
        ("POST", f"/api/v1/runs/{run.pk}/actions/any/", {"bid_book": elsewhere.bid_book_id}),
        ("POST", "/api/v1/uploads/", {"scenario": elsewhere.pk, "workspace": mine.workspace_id}),
    ]
    for method, url, body in requests:
        status, _, wrote = attempt(world, "owner", method, url, body)
        assert (status, wrote) == (400, False), url
    for url, body in [("/api/v1/runs/", {"run": run.pk}), ("/api/v1/uploads/", {"network": mine.network_id})]:
        assert attempt(world, "outsider", "POST", url, body)[0] == 400
    chosen = {"network": elsewhere.network_id, "bid_book": mine.bid_book_id}
    status, page, wrote = attempt(world, "owner", "POST", reverse("scenario-data", args=[mine.pk]), chosen)
    assert (status, wrote, list(page.context["form"].errors)) == (200, False, ["network"])
