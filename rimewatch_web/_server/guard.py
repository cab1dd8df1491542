"""Who may see the pages, and which requests may change a site."""

import base64
import ipaddress
import os
import secrets
import socket
from collections.abc import Awaitable, Callable, Sequence
from urllib.parse import urlsplit

from fastapi import Request, Response
from fastapi.responses import JSONResponse, PlainTextResponse

from rimewatch.errors import InputError
from rimewatch_web._access.people import Person, Role

PASSWORD = "RIMEWATCH_UI_PASSWORD"
TOKENS = "RIMEWATCH_API_TOKENS"
_FOR_PROGRAMS = ("/api/", "/metrics", "/openapi.json")
_HEADERS = {
    "Content-Security-Policy": "frame-ancestors 'none'; form-action 'self'; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
}
_LARGEST_FORM_BYTES = 100_000


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _is_address(host: str) -> bool:
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return False
    return True


class Guard:
    def __init__(self, host: str, allowed_hosts: Sequence[str] = ()) -> None:
        self.password = os.environ.get(PASSWORD, "")
        self.api_tokens = os.environ.get(TOKENS, "").replace(",", " ").split()
        self.is_local = is_loopback(host)
        if not self.password and (allowed_hosts or not self.is_local):
            raise InputError(
                f"Pages that others can reach need a password. Set {PASSWORD} in the environment, "
                "or leave --host at 127.0.0.1."
            )
        own = [] if self.is_local else [host, socket.gethostname()]
        self.names = {name.lower() for name in ("localhost", *own, *allowed_hosts)}
        #: Every form carries it. Another site's page cannot read it.
        self.token = secrets.token_urlsafe(24)

    async def __call__(
        self, request: Request, respond: Callable[[Request], Awaitable[Response]]
    ) -> Response:
        request.state.user = self._user(request)
        request.state.person = Person(request.state.user, Role.APPROVER, form_token=self.token)
        response = self._refusal(request) or await respond(request)
        response.headers.update(_HEADERS)
        response.headers.setdefault("Cache-Control", "no-store")
        return response

    def _refusal(self, request: Request) -> Response | None:
        host = request.headers.get("host", "")
        if not self._knows(host):
            return PlainTextResponse("Unknown host. Name it with --allow-host.", 400)
        path = request.scope["path"]
        is_reading = request.method in ("GET", "HEAD")
        if is_reading and path == "/healthz":
            return None
        if is_reading and self.api_tokens and path.startswith(_FOR_PROGRAMS):
            if request.state.user or self._has_token(request):
                return None
            return JSONResponse({"detail": "Give a token."}, 401, {"WWW-Authenticate": "Bearer"})
        if self.password and not request.state.user:
            challenge = {"WWW-Authenticate": 'Basic realm="Rimewatch", charset="UTF-8"'}
            return PlainTextResponse("Give your own name, and the password.", 401, challenge)
        if is_reading:
            return None
        origin = request.headers.get("origin")
        is_foreign = origin is not None and origin.partition("://")[2] != host
        if is_foreign or request.headers.get("sec-fetch-site", "same-origin") != "same-origin":
            return PlainTextResponse("Another site's page cannot change this one.", 403)
        length = request.headers.get("content-length", "")
        if not length.isdecimal() or int(length) > _LARGEST_FORM_BYTES:
            return PlainTextResponse("The form is too large.", 413)
        return None

    def _has_token(self, request: Request) -> bool:
        scheme, _, given = request.headers.get("authorization", "").partition(" ")
        return scheme.lower() == "bearer" and any(
            secrets.compare_digest(given.encode(), token.encode()) for token in self.api_tokens
        )

    def _knows(self, host: str) -> bool:
        """Against DNS rebinding, in which a stranger's name is made to point here."""
        try:
            name = urlsplit(f"//{host}").hostname or ""
        except ValueError:
            return False
        return name in self.names or (is_loopback(name) if self.is_local else _is_address(name))

    def _user(self, request: Request) -> str | None:
        scheme, _, encoded = request.headers.get("authorization", "").partition(" ")
        try:
            name, _, password = base64.b64decode(encoded).decode().partition(":")
        except ValueError:
            return None
        is_right = secrets.compare_digest(password.encode(), self.password.encode())
        return name.strip() if self.password and scheme.lower() == "basic" and is_right else None
