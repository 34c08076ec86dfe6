"""No way in outlives the right to it."""

from importlib import import_module

import pytest
from django.apps import apps
from django.contrib.auth.models import User
from django.core.management import call_command
from django.test import Client

from apps.accounts import services
from apps.accounts.models import Workspace
from apps.accounts.sign_in import link_for

PASSWORD = "a long enough secret"


def client_of(username):
    client = Client()
    client.force_login(User.objects.get(username=username))
    return client


def invitation(username, workspace_id, role="owner"):
    address = f"/api/v1/workspaces/{workspace_id}/invitations/"
    return client_of(username).post(address, {"role": role}, "application/json").json()["link"]


def joins(link, username):
    Client().post(link, {"username": username, "password1": PASSWORD, "password2": PASSWORD})
    return User.objects.filter(username=username).exists()


def new_workspace(username):
    return client_of(username).post("/api/v1/workspaces/", {"name": "Aside"}, "application/json").json()["id"]


def test_a_sign_in_link_works_once(user):
    link, other, first = link_for(user), link_for(user), Client()
    assert Client().head(link).status_code == 405
    assert first.get(link, follow=True).wsgi_request.user == user
    again = Client().get(link, follow=True)
    assert (again.status_code, again.wsgi_request.user.is_authenticated) == (403, False)
    assert first.get(link).url == "/"
    first.post("/sign-out/")
    assert first.get(link).status_code == 403
    assert Client().get(other, follow=True).wsgi_request.user == user


@pytest.mark.parametrize("new_role", [None, "editor"])
def test_an_owners_invitations_end_with_their_ownership(workspace, new_role):
    assert joins(invitation("analyst", workspace.pk), "second")
    theirs, mine = invitation("second", workspace.pk), invitation("analyst", workspace.pk)
    by_page = client_of("second").post(f"/workspaces/{workspace.pk}/invitations/", {"role": "owner"})
    of_unknown_maker = f"/invitations/{services.invite(workspace, 'owner')}/"
    services.set_role(workspace, "second", new_role)
    for link in (theirs, by_page.context["invitation_link"], of_unknown_maker):
        assert client_of("second").post(link).status_code == 403
        assert not joins(link, "double")
    services.set_role(workspace, "second", "owner")
    assert not joins(theirs, "double")
    assert joins(mine, "third")


def test_a_deactivated_owners_invitation_is_void(workspace):
    link = invitation("analyst", workspace.pk)
    User.objects.update(is_active=False)
    assert not joins(link, "second")


def test_a_workspace_of_ones_own_gives_no_right_to_make_accounts(workspace):
    assert joins(invitation("analyst", workspace.pk, "viewer"), "viewer")
    aside = new_workspace("viewer")
    link = invitation("viewer", aside)
    assert not joins(link, "friend")
    assert "cannot make an account" in Client().get(link).text
    assert "serve only those who have an account" in client_of("viewer").get(f"/workspaces/{aside}/").text
    client_of("analyst").post(link)
    assert Workspace.objects.get(pk=aside).memberships.count() == 2


def test_nor_does_the_workspace_that_one_is_left_with(workspace):
    assert joins(invitation("analyst", workspace.pk, "viewer"), "viewer")
    client_of("viewer").post(f"/workspaces/{workspace.pk}/members/", {"username": "viewer"})
    [left_with] = client_of("viewer").get("/api/v1/workspaces/").json()["results"]
    assert left_with["id"] != workspace.pk
    assert not joins(invitation("viewer", left_with["id"]), "friend")


def test_the_right_to_make_accounts_comes_and_goes_with_owning_a_first_workspace(workspace):
    assert joins(invitation("analyst", workspace.pk), "second")
    aside = new_workspace("second")
    assert joins(invitation("second", aside), "friend")
    kept_for_later = invitation("second", aside)
    services.set_role(workspace, "second", None)
    assert not joins(kept_for_later, "double")


def test_an_upgrade_gives_that_right_to_the_same_workspaces(workspace):
    assert joins(invitation("analyst", workspace.pk, "viewer"), "viewer")
    new_workspace("viewer")
    other_team = services.own_workspace(services.ensure_user("other team")).workspace
    assert joins(invitation("other team", other_team.pk, "viewer"), "theirs")
    for removed in ("back-since", "not-back"):
        assert joins(invitation("analyst", workspace.pk), removed)
        services.set_role(workspace, removed, None)
    Workspace.objects.last().delete()
    Workspace.objects.update(admits_newcomers=False)
    import_module("apps.accounts.migrations.0006_first_workspaces").admit_newcomers_to_first_workspaces(apps, None)
    assert list(Workspace.objects.values_list("admits_newcomers", flat=True)) == [True, False, True, False, False]


def test_the_operator_can_give_that_right(workspace):
    assert joins(invitation("analyst", workspace.pk, "viewer"), "viewer")
    link = invitation("viewer", new_workspace("viewer"))
    call_command("sign_in_link", "viewer", "--may-invite")
    assert joins(link, "friend")
