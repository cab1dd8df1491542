"""Every route against every role, and the file that gives the roles."""

import re

import pytest
from access.visitors import DESK, ROLES, lacks_role, member
from fastapi.routing import iter_route_contexts
from made_up import copy_site

from rimewatch_web._access.settings import ROLES_FILE
from rimewatch_web._server import app as application
from rimewatch_web._server.guard import PASSWORD, TOKENS

pytestmark = pytest.mark.slow
RANKS = {"viewer": 1, "reviewer": 2, "approver": 3}
OPEN = {"/healthz", "/sign-in", "/sign-in/callback", "/signed-out", "/sign-out"}
#: What a viewer of one site may read outside it. A route joins only if it hides the other sites.
SHARED = {"/", "/statement", "/api/v1/sites", "/metrics", "/openapi.json", "/plotly.min.js"}
SHARED |= {"/with-password"}
FOR_REVIEWERS = {f"/sites/{{slug}}/{name}" for name in ("acknowledge", "reviews", "undo")}
ADDED_LATER = ("/later", "/sites/{slug}/later", "/api/v1/sites/{site}/later")


@pytest.fixture
def routes(monkeypatch):
    """Fills with (method, path) when the pages start, which get some routes that check nothing."""
    found = []
    create_app = application.create_app

    def with_more_routes(*arguments):
        app = create_app(*arguments)
        for path in ADDED_LATER:
            for method in ("GET", "POST", "DELETE"):
                app.add_api_route(path, lambda: "done", methods=[method])
        for route in iter_route_contexts(app.routes):
            # A WebSocket has none, and would pass the guard by.
            assert route.methods, route.path
            found.extend((method, route.path) for method in route.methods)
        return app

    monkeypatch.setattr(application, "create_app", with_more_routes)
    return found


def requests(routes):
    """Each closed route, at each site if it has one, as (method, route, site, path)."""
    assert {path for _, path in routes} >= OPEN | FOR_REVIEWERS and len(routes) > 35
    for method, route in routes:
        if route not in OPEN:
            for site in ("north", "south") if "/sites/{" in route else [None]:
                path = re.sub(r"\{(slug|site)\}", site or "", route)
                yield method, route, site, re.sub(r"\{.*?\}", "1", path)


def is_allowed(method, route, site, scope, role):
    if method == "GET":
        return scope in ("all", site) or route in SHARED
    needed = "reviewer" if route in FOR_REVIEWERS else "approver"
    return scope in ("all", site) and RANKS[role] >= RANKS[needed]


def test_every_route_against_every_role(routes, start):
    service = start(**{PASSWORD: "shared"})
    people = {
        (scope, role, "sign-in"): service.visitor(member(f"{scope}-{role}"))
        for scope in ("all", "north")
        for role in RANKS
    }
    people["all", "viewer", "password"] = service.visitor(auth=("Wall", "shared"))
    without_role = service.visitor(member("canteen"))
    wrong = []
    for method, route, site, path in requests(routes):
        assert lacks_role(without_role.request(method, path, content="x")), (method, path)
        for (scope, role, way), client in people.items():
            answer = client.request(method, path, content="x")
            assert answer.status_code not in (401, 500), (method, path)
            assert "/sign-in" not in answer.headers.get("location", "")
            if lacks_role(answer) == is_allowed(method, route, site, scope, role):
                wrong.append((method, path, scope, role, way, answer.status_code))
    assert wrong == []


def test_every_route_against_strangers_and_tokens(routes, start):
    service = start(**{PASSWORD: "shared", TOKENS: "one"})
    script = {"X-Requested-With": "fetch"}
    program = service.visitor(headers=script | {"Authorization": "Bearer one"})
    strangers = [
        service.visitor(headers=script),
        service.visitor(headers=script, auth=("Wall", "one")),
        service.visitor(headers=script | {"Authorization": "Bearer shared"}),
    ]
    for method, _, _, path in requests(routes):
        for client in strangers:
            assert client.request(method, path, content="x").status_code == 401, (method, path)
        may_read = method == "GET" and path.startswith(("/api/", "/metrics", "/openapi.json"))
        status = program.request(method, path, content="x").status_code
        assert status not in (401, 403) if may_read else status == 401, (method, path)


def test_what_spans_sites_shows_only_those_that_one_may_view(iced_site, start, tmp_path):
    sites = [
        copy_site(iced_site.folder, tmp_path / name) for name in ("north", "south", "westerly")
    ]
    roles = tmp_path / "two.toml"
    roles.write_text(ROLES + '[sites.south]\nviewer = ["group:north-viewer"]')
    service = start([site.folder for site in sites], **{ROLES_FILE: str(roles)})
    statement = "/statement?from=2024-01-01&to=2024-02-29&format=html"
    for group in ("north-viewer", "all-viewer"):
        client = service.visitor(member(group))
        for path in ("/", statement, "/api/v1/sites", "/metrics"):
            text = client.get(path).raise_for_status().text
            assert "south" in text and ("westerly" in text) == (group == "all-viewer"), path


def role_at(client, site):
    tried = [
        client.get(f"/sites/{site}"),
        client.post(f"/sites/{site}/undo", content="x"),
        client.post(f"/sites/{site}/months", content="x"),
    ]
    return [None, *RANKS][sum(not lacks_role(answer) for answer in tried)]


def test_roles_go_to_verified_addresses_subjects_and_groups_and_the_highest_counts(start):
    service = start()
    for claims, north, south in [
        (DESK, "reviewer", None),
        (DESK | {"email_verified": False}, None, None),
        (DESK | {"email_verified": "false"}, None, None),
        ({"sub": "8", "email": DESK["email"]}, None, None),
        (DESK | {"email": "des\N{KELVIN SIGN}@example.com"}, None, None),
        ({"sub": "42"}, "approver", None),
        ({"sub": "all-approver", "name": "42", "groups": ["42", DESK["email"]]}, None, None),
        (DESK | member("all-viewer", "north-viewer"), "reviewer", "viewer"),
        (member("all-reviewer", "north-viewer"), "reviewer", "reviewer"),
    ]:
        client = service.visitor(claims)
        assert (role_at(client, "north"), role_at(client, "south")) == (north, south), claims


def test_somebody_without_a_role_sees_how_to_be_named_as_text(start):
    page = start().visitor({"sub": "9", "name": "<b>X", "groups": ["<i>"]}).get("/").text
    assert "You are &lt;b&gt;X (9)" in page and "subject:9" in page and "group:&lt;i&gt;" in page


def test_an_edit_holds_at_once_and_a_bad_file_grants_nothing(start, roles_file, caplog):
    service = start(**{TOKENS: "one"})
    client = service.visitor(DESK)
    program = service.visitor(headers={"Authorization": "Bearer one"})
    assert role_at(client, "north") == "reviewer"
    roles_file.write_text(ROLES.replace("sites.north", "sites.south") + "[sites.nroth]")
    assert (role_at(client, "north"), role_at(client, "south")) == (None, "reviewer")
    assert caplog.text.count("not served: nroth") == 1

    roles_file.write_text(ROLES + "aprover = []")
    for answer in (client.get("/"), client.get("/metrics"), client.post("/sites/north/undo")):
        assert answer.status_code == 503 and "[sites.north] must be a table" in answer.text
    assert program.get("/metrics").status_code == 200
    roles_file.unlink()
    assert "roles.toml cannot be read" in client.get("/").text
    roles_file.write_text(ROLES)
    assert role_at(client, "north") == "reviewer"
