"""`pages SITE` runs `rimewatch ui`, follows its links, and prints its routes and forms as JSON.

`routes` gives each route's query parameters. A path's own parameters are known by their place.
"""

import gc
import json
import re
import signal
import socket
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from html.parser import HTMLParser
from urllib.parse import urljoin, urlsplit

import httpx
from command import rimewatch
from fastapi import FastAPI

START_S = 300


class Page(HTMLParser):
    """Its links, and each form's fields as (method, action, name)."""

    def __init__(self, html):
        super().__init__()
        self.links = []
        self.fields = []
        self.form = {}
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        if tag == "form":
            self.form = given
        elif tag in ("a", "script"):
            self.links.append(given.get("href") or given.get("src") or "")
        elif tag in ("input", "select", "textarea", "button") and "name" in given:
            method = self.form.get("method", "get").upper()
            self.fields.append((method, self.form.get("action", ""), given["name"]))


def operations():
    """Those of the application that the command has made."""
    (app,) = [thing for thing in gc.get_objects() if type(thing) is FastAPI]
    return {
        f"{method.upper()} {re.sub(r'{[^}]*}', '{}', path)}": [
            given for given in operation.get("parameters", ()) if given["in"] == "query"
        ]
        for path, methods in app.openapi()["paths"].items()
        for method, operation in methods.items()
    }


def route_of(method, url, routes):
    asked = f"{method} {urlsplit(url).path}"
    fitting = (own for own in routes if re.fullmatch(own.replace("{}", "[^/]+"), asked))
    return next(fitting, None)


def visit(client, routes):
    """Each route's first page that a link leads to."""
    waiting = ["/", "/sites/farm"]
    seen = set()
    for url in waiting:
        route = route_of("GET", url, routes)
        if route is None or route in seen:
            continue
        seen.add(route)
        answer = client.get(url)
        kind = answer.headers["content-type"].partition(";")[0]
        yield f"{route} answers {answer.status_code} with {kind}"
        if kind != "text/html":
            continue
        page = Page(answer.text)
        waiting += [urljoin(url, link) for link in page.links if not urlsplit(link).netloc]
        for method, action, name in page.fields:
            yield f"{route_of(method, urljoin(url, action), routes)} has the form field {name}"


def wait_for(client):
    deadline = time.monotonic() + START_S
    while True:
        try:
            return client.get("/plotly.min.js")
        except httpx.ConnectError:
            assert time.monotonic() < deadline, "the pages did not start"
            time.sleep(0.1)


def describe(port):
    with httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=START_S, trust_env=False) as web:
        wait_for(web)
        found = operations()
        facts = set(visit(web, found))
    routes = {route: [] for route in found}
    for route, parameters in found.items():
        for given in parameters:
            name = given["name"]
            routes[route].append(
                {"name": name, "kind": "KEYWORD_ONLY", "required": given["required"]}
            )
            facts.update(
                f"{route}: {name} accepts {one}" for one in given["schema"].get("enum", ())
            )
    return {"routes": routes, "facts": sorted(facts)}


def stop_command(_):
    signal.pthread_kill(threading.main_thread().ident, signal.SIGTERM)


if __name__ == "__main__":
    with socket.create_server(("127.0.0.1", 0)) as probe:
        free_port = probe.getsockname()[1]
    visitor = ThreadPoolExecutor().submit(describe, free_port)
    visitor.add_done_callback(stop_command)
    rimewatch("ui", sys.argv[1], "--port", free_port)
    print(json.dumps(visitor.result()))
