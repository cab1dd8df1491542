"""A provider to sign in at, and people who do so over HTTP."""

import json
import re
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path

import httpx
import pytest
from manual import ROOT

LIBRARY = ROOT / ".cache" / "provider"
ROLES = """
[all_sites]
viewer = ["group:all-viewer"]
reviewer = ["group:all-reviewer"]
approver = ["group:all-approver"]

[sites.north]
viewer = ["group:north-viewer"]
reviewer = ["group:north-reviewer", "email:Desk@example.com"]
approver = ["group:north-approver", "subject:42"]
"""
DESK = {"sub": "7", "name": "Night Desk", "email": "desk@Example.com", "email_verified": True}


@contextmanager
def running_provider():
    if not (shutil.which("node") and (LIBRARY / "node_modules" / "oidc-provider").is_dir()):
        pytest.skip("needs Node.js and oidc-provider, which .ci/run installs from npm")
    command = ["node", Path(__file__).with_name("provider.mjs"), LIBRARY]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, text=True, **pipes) as process:
        yield next(line.strip() for line in process.stdout if line.startswith("http"))


def member(*groups):
    return {"sub": "+".join(groups) or "nobody", "groups": groups}


def answer_of_provider(client, claims, path="/"):
    """Asks for a page and fills in the provider's form. Returns where that sends the browser."""
    form = client.get(path, follow_redirects=True)
    assert 'name="claims"' in form.text, form.text
    resume = client.post(form.url, data={"claims": json.dumps(claims)}).headers["location"]
    return client.get(resume).headers["location"]


def sign_in(client, claims, path="/"):
    """Returns the answer to the callback."""
    return client.get(answer_of_provider(client, claims, path))


def form_token(page: httpx.Response):
    return re.search(r'name="token" value="([^"]+)"', page.text)[1]


def lacks_role(answer):
    return answer.status_code == 403 and "This needs the role" in answer.text
