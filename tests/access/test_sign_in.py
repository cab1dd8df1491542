"""Signing in and out at a real provider."""

import socket
from datetime import UTC, datetime, timedelta

import httpx
import pytest
import time_machine
from access.visitors import (
    DESK,
    answer_of_provider,
    form_token,
    lacks_role,
    member,
    running_provider,
    sign_in,
)

from rimewatch_web._access import settings
from rimewatch_web._server.guard import PASSWORD, TOKENS

pytestmark = pytest.mark.slow


def is_signed_in(client):
    return {200: True, 401: False}[client.get("/api/v1/sites").status_code]


def test_one_comes_back_to_the_page_that_was_asked_for_and_never_to_another_site(start):
    service = start()
    for path, target in [
        ("/sites/north/period?turbine=T%261&from=2024-02-01", None),
        ("/sites/north/events/%C3%85%2F1%3F", None),
        ("/sign-in?next=https://elsewhere.example/", "/"),
        ("/sign-in?next=//elsewhere.example", "/"),
        ("/sign-in?next=/%5Celsewhere.example", "/"),
        ("/sign-in?next=/%09/elsewhere.example", "/"),
        ("/sign-in?next=/sign-in", "/"),
    ]:
        client = service.visitor()
        assert sign_in(client, DESK, path).headers["location"] == (target or path)
        assert is_signed_in(client)


def test_a_script_or_a_form_without_a_session_gets_401_and_no_redirect(start):
    service = start()
    client = service.visitor()
    assert client.get("/", headers={"Sec-Fetch-Mode": "navigate"}).status_code == 303
    for headers in ({"Sec-Fetch-Mode": "cors"}, {"X-Requested-With": "fetch"}):
        answer = client.get("/sites/north", headers=headers)
        # A challenge would make the browser open its password box over the page.
        assert (answer.status_code, answer.headers.get("www-authenticate")) == (401, None)
    late = client.post("/sites/north/undo", headers={"Referer": f"{service.url}/sites/north/queue"})
    assert late.status_code == 401
    assert 'href="/sign-in?next=%2Fsites%2Fnorth%2Fqueue"' in late.text


def test_the_providers_answer_counts_once_and_only_where_it_was_asked_for(start):
    service = start()
    first, second = service.visitor(), service.visitor()
    second.get("/sign-in")
    assert second.get(answer_of_provider(first, DESK)).status_code == 400
    assert second.get("/sign-in/callback?state=x&error=Call+us").status_code == 400
    assert not is_signed_in(second)

    client = service.visitor()
    answer = answer_of_provider(client, DESK)
    before = service.visitor(cookies=dict(client.cookies))
    assert client.get(answer).status_code == 303
    assert before.get(answer).status_code == 400
    assert is_signed_in(client) and not is_signed_in(before)


@pytest.mark.parametrize(
    ("changed", "said"), [("nonce", "nonce"), ("code_challenge", "invalid_grant")]
)
def test_an_answer_to_another_question_signs_nobody_in(start, changed, said):
    client = start().visitor()
    asked = httpx.URL(client.get("/sign-in").headers["location"])
    assert asked.params["code_challenge_method"] == "S256"
    answer = sign_in(client, DESK, asked.copy_set_param(changed, "a" * 43))
    assert answer.status_code == 503 and said in answer.text
    assert not is_signed_in(client)


def test_two_tabs_can_sign_in_at_once(start):
    client = start().visitor()
    other_tab = client.get("/sign-in?next=/sites/north/months").headers["location"]
    sign_in(client, DESK)
    assert client.get(other_tab, follow_redirects=True).url.path == "/sites/north/months"


def test_signing_out_needs_ones_own_token_and_ends_a_copied_cookie(start):
    service = start()
    client, colleague = service.visitor(DESK), service.visitor(member("north-viewer"))
    copy = service.visitor(cookies=dict(client.cookies))
    own, others = (form_token(one.get("/sites/south")) for one in (client, colleague))
    assert client.post("/sign-out", data={"token": others}).status_code == 403
    foreign = {"Origin": "https://elsewhere.example"}
    assert client.post("/sign-out", data={"token": own}, headers=foreign).status_code == 403
    assert is_signed_in(client) and is_signed_in(copy)

    gone = client.post("/sign-out", data={"token": own}, follow_redirects=True)
    assert "You have signed out" in gone.text
    assert [is_signed_in(one) for one in (client, copy, colleague)] == [False, False, True]
    # The provider still remembers the person, and must ask all the same.
    assert 'name="claims"' in client.get("/", follow_redirects=True).text


def test_a_session_ends_after_its_hours_also_if_the_browser_keeps_the_cookie(start):
    service = start(**{settings.SESSION_HOURS: "2"})
    cookies = dict(service.visitor(DESK).cookies)
    for minutes, is_open in [(119, True), (121, False)]:
        with time_machine.travel(datetime.now(UTC) + timedelta(minutes=minutes)):
            assert is_signed_in(service.visitor(cookies=cookies)) == is_open


def test_a_public_client_needs_no_secret(start):
    assert is_signed_in(start(registration={"token_endpoint_auth_method": "none"}).visitor(DESK))


def test_a_person_whom_the_provider_turns_away_is_told_so(start):
    answer = sign_in(start().visitor(), None)
    assert answer.status_code == 403 and "access_denied" in answer.text


def test_a_wrong_secret_is_named_and_not_shown(start, caplog):
    answer = sign_in(start(**{settings.CLIENT_SECRET: "mistyped"}).visitor(), DESK)
    assert answer.status_code == 503 and settings.CLIENT_SECRET in answer.text
    assert "invalid_client" in caplog.text and "mistyped" not in answer.text + caplog.text


@pytest.mark.parametrize("fault", ["status 404", "does not match", "cannot be reached", "JSON"])
def test_a_wrong_issuer_gives_a_page_that_says_so(start, issuer, webhook, fault):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        wrong = {
            "status 404": f"{issuer}/realms/none",
            "does not match": issuer.replace("127.0.0.1", "localhost"),
            "cannot be reached": f"http://127.0.0.1:{closed.getsockname()[1]}",
            "JSON": webhook.url,
        }
        client = start(**{settings.ISSUER: wrong[fault]}).visitor()
        answer = client.get("/", follow_redirects=True)
    assert answer.status_code == 503 and fault in answer.text and settings.ISSUER in answer.text
    assert client.get("/healthz").status_code == 200


def test_when_the_provider_stops_sessions_tokens_and_the_password_go_on(start):
    with running_provider() as provider:
        service = start(provider=provider, **{PASSWORD: "shared", TOKENS: "one"})
        early, halfway = service.visitor(DESK), service.visitor()
        answer = answer_of_provider(halfway, DESK)
    for page in (halfway.get(answer), service.visitor().get("/", follow_redirects=True)):
        assert page.status_code == 503 and "cannot be reached" in page.text
        assert 'href="/with-password"' in page.text
    assert is_signed_in(early)
    assert is_signed_in(service.visitor(headers={"Authorization": "Bearer one"}))
    assert "Basic" in halfway.get("/with-password").headers["www-authenticate"]
    wall = service.visitor(auth=("Wall", "shared"))
    assert wall.get("/with-password?next=/sites/south").headers["location"] == "/sites/south"
    assert is_signed_in(wall) and lacks_role(wall.post("/sites/south/acknowledge"))
