"""Behind nginx with TLS, configured as the manual says."""

import json
import os
import shutil
import socket
import ssl
import subprocess
from contextlib import contextmanager

import pytest
from access.visitors import DESK, form_token, member, sign_in
from books.browser import browser
from made_up import copy_site, eventually, table
from manual import blocks
from playwright.sync_api import expect

pytestmark = pytest.mark.slow
NGINX = shutil.which("nginx", path=os.pathsep.join([os.environ["PATH"], "/usr/sbin"]))


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def nginx(folder, port, upstream):
    """Yields what trusts its certificate."""
    key = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout ice.key -out ice.crt"
    name = "-subj /CN=localhost -addext subjectAltName=DNS:localhost"
    subprocess.run(f"openssl req -x509 {key} {name}".split(), cwd=folder, check=True)
    (server,) = blocks("nginx", "sign-in.md")
    for old, new in {
        "listen 443": f"listen 127.0.0.1:{port}",
        "ice.example.com": "localhost",
        "/etc/ssl": str(folder),
        "http://127.0.0.1:4201": upstream,
    }.items():
        assert old in server
        server = server.replace(old, new)
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    paths = "".join(f"{kind}_temp_path {kind};" for kind in kinds)
    (folder / "nginx.conf").write_text(
        "daemon off; master_process off; pid nginx.pid; events {}"
        f"http {{ access_log off; {paths} {server} }}"
    )
    with subprocess.Popen([NGINX, "-p", folder, "-c", "nginx.conf", "-e", "stderr"]) as process:
        try:
            eventually(lambda: is_listening(port))
            yield ssl.create_default_context(cafile=folder / "ice.crt")
        finally:
            process.terminate()


@pytest.mark.skipif(not (NGINX and shutil.which("openssl")), reason="needs nginx and openssl")
def test_a_shift_behind_a_tls_proxy(iced_site, start, tmp_path):
    north, south = (copy_site(iced_site.folder, tmp_path / name) for name in ("north", "south"))
    event_id = table(north, "FROM icing_events")["event_id"].item()
    event = f"/sites/north/events/{event_id}"
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    # To a browser, localhost and the provider's 127.0.0.1 are different sites, as in real use.
    service = start([north.folder, south.folder], f"https://localhost:{port}")
    with nginx(tmp_path, port, service.own_url) as trust:
        client = service.visitor(verify=trust, headers={"Origin": service.url})
        back = sign_in(client, member("north-approver"), event)
        assert str(back.url).startswith(f"{service.url}/sign-in/callback?")
        cookie = back.headers.get_list("set-cookie")[0]
        assert cookie.startswith("__Host-rimewatch-session")
        assert {"Secure", "HttpOnly", "SameSite=lax"} <= set(cookie.split("; "))
        form = {"event_id": event_id, "cause": "icing", "by": "Somebody Else"}
        form["token"] = form_token(client.get(event))
        assert client.post("/sites/north/reviews", data=form).status_code == 303
        eventually(lambda: len(table(north, "FROM reviews")))
        assert table(north, "FROM reviews")["reviewed_by"].tolist() == ["north-approver"]

        with browser(service.url, ignore_https_errors=True) as window:
            page = window.new_page()
            page.goto("/sites/north/reviews")
            page.fill("[name=claims]", json.dumps(DESK))
            page.click("button")
            page.wait_for_url(f"{service.url}/sites/north/reviews")
            page.get_by_role("button", name="Undo").click()
            eventually(lambda: len(table(north, "FROM reviews")) == 2)
            assert page.goto("/sites/south").status == 403
            page.goto("/")
            page.get_by_role("button", name="Sign out").click()
            expect(page.locator("h1")).to_have_text("You have signed out")
            assert page.request.get("/api/v1/sites").status == 401
            page.get_by_role("link", name="Sign in").click()
            expect(page.locator("[name=claims]")).to_be_visible()
    signatures = table(north, "FROM reviews ORDER BY review_id")["reviewed_by"]
    assert signatures.iloc[-1] == "Night Desk (desk@example.com)"
