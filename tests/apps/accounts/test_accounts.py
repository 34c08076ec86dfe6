import re

import pytest
from django.contrib.auth.models import User
from django.test import Client

from apps.accounts import services
from apps.accounts.sign_in import PER_NAME_AND_ADDRESS, link_for

PASSWORD = "a long enough secret"


@pytest.fixture
def with_password(user):
    user.set_password(PASSWORD)
    user.save()


def sign_in(client, password, **extra):
    return client.post("/sign-in/", {"username": "analyst", "password": password}, **extra).status_code


def roles(workspace):
    return dict(workspace.memberships.values_list("user__username", "role"))


def test_guessing_a_password_is_stopped_without_locking_its_owner_out(client, with_password):
    assert {sign_in(client, "wrong") for _ in range(PER_NAME_AND_ADDRESS)} == {200}
    assert sign_in(client, PASSWORD) == 429
    assert sign_in(client, PASSWORD, REMOTE_ADDR="192.0.2.1") == 302


def test_the_printed_link_signs_in_until_the_password_changes(client, user):
    link = link_for(user)
    assert Client().get(link[:-2] + "/").status_code == 403
    assert client.get(link, follow=True).wsgi_request.user == user
    client.post("/account/password/", {"new_password1": PASSWORD, "new_password2": PASSWORD})
    assert Client().get(link).status_code == 403
    assert sign_in(Client(), PASSWORD) == 302


def test_an_invitation_makes_one_account_with_its_role(signed_in, workspace):
    link = signed_in.post(f"/workspaces/{workspace.pk}/invitations/", {"role": "viewer"}).context["invitation_link"]
    assert b"invited as a viewer" in Client().get(link).content
    for name, status in (("first", 302), ("second", 403)):
        assert (
            Client().post(link, {"username": name, "password1": PASSWORD, "password2": PASSWORD}).status_code == status
        )
    assert roles(workspace) == {"analyst": "owner", "first": "viewer"}
    assert not User.objects.filter(username="second").exists()


def test_the_last_owner_cannot_leave_until_there_is_another(signed_in, workspace):
    members = f"/workspaces/{workspace.pk}/members/"
    services.ensure_user("heir")
    assert b"needs an owner" in signed_in.post(members, {"username": "analyst"}, follow=True).content
    assert roles(workspace) == {"analyst": "owner"}
    signed_in.post(members, {"username": "heir", "role": "owner"})
    signed_in.post(members, {"username": "analyst"})
    assert roles(workspace) == {"heir": "owner"}


def test_a_new_token_is_shown_once_and_works(signed_in):
    token = re.search(r"bw_[\w-]{40,}", signed_in.post("/account/", {"name": "script"}).text)[0]
    assert token not in signed_in.get("/account/").text
    assert Client().get("/api/v1/runs/", headers={"Authorization": f"Bearer {token}"}).status_code == 200
