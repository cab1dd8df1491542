import ssl
from contextlib import ExitStack
from types import SimpleNamespace

import httpx
import pytest
from access.visitors import ROLES, running_provider, sign_in
from made_up import new_site

from rimewatch_web._access import settings
from rimewatch_web._server.app import listen, pages
from rimewatch_web._server.guard import Guard


@pytest.fixture(scope="session")
def issuer():
    with running_provider() as url:
        yield url


@pytest.fixture
def roles_file(tmp_path):
    path = tmp_path / "roles.toml"
    path.write_text(ROLES)
    return path


@pytest.fixture
def start(issuer, roles_file, tmp_path, monkeypatch):
    """Starts the pages with sign-in, as a new client of the provider. Keywords are variables.

    Unless folders are given, the sites are north and south, and have no data.
    """
    # Loading the usual certificates for each client would take most of these tests' time.
    no_certificates = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)

    def start(folders=None, public_url=None, registration=None, provider=issuer, **variables):
        listener = stack.enter_context(listen("127.0.0.1", 0))
        own_url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        url = public_url or own_url

        def visitor(claims=None, verify=no_certificates, **options):
            client = httpx.Client(base_url=url, timeout=60, verify=verify, **options)
            stack.callback(client.close)
            if claims:
                assert sign_in(client, claims).status_code == 303
            return client

        asked = {"redirect_uris": [f"{url}/sign-in/callback"]} | (registration or {})
        registered = visitor().post(f"{provider}/reg", json=asked).json()
        environment = {
            settings.ISSUER: provider,
            settings.CLIENT_ID: registered["client_id"],
            settings.CLIENT_SECRET: registered.get("client_secret", ""),
            settings.PUBLIC_URL: url,
            settings.ROLES_FILE: str(roles_file),
        }
        for name, value in (environment | variables).items():
            monkeypatch.setenv(name, value)
        folders = folders or [new_site(tmp_path / name).folder for name in ("north", "south")]
        stack.enter_context(pages(folders, Guard("127.0.0.1"), listener))
        return SimpleNamespace(url=url, own_url=own_url, visitor=visitor)

    with ExitStack() as stack:
        yield start
