"""The variables, the roles file and the claims, without a provider."""

import re

import pytest
from manual import blocks

from rimewatch.errors import InputError
from rimewatch_web._access import settings
from rimewatch_web._access.identity import identify
from rimewatch_web._access.people import Role
from rimewatch_web._access.roles import read_roles
from rimewatch_web._server.guard import Guard


@pytest.fixture
def as_in_the_manual(roles_file, monkeypatch):
    for name, value in re.findall(r"export (\w+)=(\S+)", *blocks("sh", "sign-in.md")):
        monkeypatch.setenv(name, value)
    roles_file.write_text(*blocks("toml", "sign-in.md"))
    monkeypatch.setenv(settings.ROLES_FILE, str(roles_file))


def test_the_manuals_setup_needs_no_password_and_no_provider_to_start(as_in_the_manual, roles_file):
    assert "ice.example.com" in Guard("0.0.0.0").names
    roles = read_roles(roles_file)
    assert roles.everywhere(["group:control-room"]) == Role.VIEWER
    assert roles.by_site(["subject:248289761001"]) == {"north-ridge": Role.REVIEWER}


@pytest.mark.parametrize(
    ("name", "value"),
    [
        (settings.ISSUER, ""),
        (settings.ISSUER, "http://login.example.com"),
        (settings.ISSUER, "https://login.example.com/.well-known/openid-configuration"),
        (settings.CLIENT_ID, " "),
        (settings.PUBLIC_URL, "ice.example.com"),
        (settings.PUBLIC_URL, "https://example.com/ice"),
        (settings.PUBLIC_URL, "https://example.com:port"),
        (settings.ROLES_FILE, "missing.toml"),
        (settings.SESSION_HOURS, "0"),
        (settings.SESSION_HOURS, "inf"),
        (settings.SESSION_HOURS, "8h"),
    ],
)
def test_a_wrong_variable_is_named(as_in_the_manual, monkeypatch, name, value):
    monkeypatch.setenv(name, value)
    with pytest.raises(InputError, match=name):
        Guard("127.0.0.1")


def test_a_public_address_is_never_left_open(monkeypatch):
    monkeypatch.setenv(settings.PUBLIC_URL, "HTTPS://Ice.example.com:443/")
    assert settings.read_public_url() == "https://ice.example.com"
    with pytest.raises(InputError, match="need a password or sign-in"):
        Guard("127.0.0.1")


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (b"\n[all_sites\n", "line 2"),
        (b"[north]", "only tables"),
        (b"sites = 1", "only tables"),
        (b"[sites]\nviewer = []", "[sites.viewer] must be a table"),
        (b"[all_sites]\nadmin = []", "viewer, reviewer, approver"),
        (b"[all_sites]\nviewer = 'group:a'", "must be a list"),
        (b"[sites.a]\nviewer = ['group:a', 'a@example.com']", "entry 2 of viewer in [sites.a]"),
        (b"[all_sites]\nviewer = ['email:*@example.com']", "entry 1"),
        (b"[all_sites]\nviewer = ['group: a']", "entry 1"),
        (b"[all_sites]\nviewer = [42]", "entry 1"),
        ("[all_sites]".encode("utf-16"), "not UTF-8"),
    ],
)
def test_a_wrong_roles_file_says_where(roles_file, content, said):
    roles_file.write_bytes(content)
    with pytest.raises(InputError, match=re.escape(said)):
        read_roles(roles_file)


@pytest.mark.parametrize(
    ("claim", "claims"),
    [
        ("groups", {"groups": "ops"}),
        ("realm_access.roles", {"realm_access": {"roles": ["ops", 1, {}]}}),
        ("https://example.com/groups", {"https://example.com/groups": ["ops"]}),
    ],
)
def test_groups_are_found_in_the_forms_that_providers_send(claim, claims):
    assert identify({"sub": "1"} | claims, {}, claim).entries == ["subject:1", "group:ops"]


def test_one_addresss_verification_does_not_count_for_another():
    id_token = {"sub": "1", "email": "boss@example.com", "name": "The\nBoss\0"}
    user_info = {"email": "own@example.com", "email_verified": True}
    assert identify(id_token, user_info, "groups").name == "The Boss (own@example.com)"
