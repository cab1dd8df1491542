"""The pages on a free port, and Chromium to look at them."""

import shutil
from contextlib import contextmanager

import pytest

from rimewatch_web._server.app import listen, pages
from rimewatch_web._server.guard import Guard

#: Other tests share the cores.
PATIENCE_MS = 120_000


@contextmanager
def served(*sites):
    with (
        listen("127.0.0.1", 0) as listener,
        pages([site.folder for site in sites], Guard("127.0.0.1"), listener) as url,
    ):
        yield url


@contextmanager
def browser(url, name="Desk", **options):
    """A window that opens paths under `url`, and whose forms offer `name`.

    A script's error fails the test.
    """
    if not (path := shutil.which("chromium")):
        pytest.skip("needs Chromium on PATH")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=PATIENCE_MS)
    errors = []
    with sync_playwright() as playwright:
        window = playwright.chromium.launch(executable_path=path).new_context(
            base_url=url, **options
        )
        window.add_cookies(
            [{"name": "rimewatch-name", "value": name, "domain": "127.0.0.1", "path": "/"}]
        )
        window.set_default_timeout(PATIENCE_MS)
        window.on("weberror", lambda found: errors.append(found.error))
        yield window
    assert errors == []
