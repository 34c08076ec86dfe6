import pytest
from django.test import Client


def test_an_address_that_takes_only_a_form_explains_itself_when_opened(signed_in):
    response = signed_in.get("/examples/three-zones/")
    assert (response.status_code, response["Allow"]) == (405, "POST")
    assert "use the page’s button" in response.content.decode()


@pytest.mark.parametrize(
    ("came_from", "returns_to"),
    [
        ("http://testserver/runs/?page=2", "http://testserver/runs/?page=2"),
        ("http://elsewhere.example/", "/"),
        ("", "/"),
    ],
)
def test_a_form_sent_after_the_session_has_ended_leads_back_to_its_page_on_this_site(user, came_from, returns_to):
    user.set_password("a long enough password")
    user.save()
    client = Client()
    sign_in = client.post("/examples/three-zones/", headers={"Referer": came_from} if came_from else {})["Location"]
    assert client.post(sign_in, {"username": user.username, "password": "a long enough password"}).url == returns_to
