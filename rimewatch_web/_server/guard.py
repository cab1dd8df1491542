"""Who may see the pages, and which requests may change a site. Every request passes here."""

import base64
import ipaddress
import os
import socket
from collections.abc import Awaitable, Callable, Sequence
from typing import TYPE_CHECKING
from urllib.parse import urlsplit

from fastapi import Request, Response
from fastapi.responses import JSONResponse, PlainTextResponse, RedirectResponse

from rimewatch.errors import InputError
from rimewatch_web._access import settings
from rimewatch_web._access.notices import (
    FOR_PROGRAMS,
    SIGN_IN,
    WITH_PASSWORD,
    leading_to,
    notice,
    page_asked_for,
)
from rimewatch_web._access.people import Person, Role
from rimewatch_web._access.rules import READING, missing_role
from rimewatch_web._access.sessions import Session, is_same_secret, new_secret
from rimewatch_web._access.settings import is_loopback

if TYPE_CHECKING:
    from rimewatch_web._access.signing import SignIn

PASSWORD = "RIMEWATCH_UI_PASSWORD"
TOKENS = "RIMEWATCH_API_TOKENS"
_HEADERS = {
    "Content-Security-Policy": "frame-ancestors 'none'; form-action 'self'; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
}
_LARGEST_FORM_BYTES = 100_000


def _is_address(host: str) -> bool:
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return False
    return True


def _sign_in() -> "SignIn | None":
    if not settings.wants_sign_in():
        return None
    # Authlib is slow to import.
    from rimewatch_web._access.signing import SignIn

    return SignIn(settings.read_settings())


def _is_by_script(request: Request) -> bool:
    mode = request.headers.get("sec-fetch-mode", "navigate")
    return mode != "navigate" or "x-requested-with" in request.headers


class Guard:
    def __init__(self, host: str, allowed_hosts: Sequence[str] = ()) -> None:
        self.password = os.environ.get(PASSWORD, "")
        self.api_tokens = os.environ.get(TOKENS, "").replace(",", " ").split()
        self.sign_in = _sign_in()
        self.public_url = settings.read_public_url()
        self.is_local = is_loopback(host)
        public = urlsplit(self.public_url).hostname or "localhost"
        is_reachable = allowed_hosts or not self.is_local or not is_loopback(public)
        if is_reachable and not (self.password or self.sign_in):
            raise InputError(
                f"Pages that others can reach need a password or sign-in. Set {PASSWORD} or "
                f"{settings.ISSUER} in the environment, or leave --host at 127.0.0.1."
            )
        own = [] if self.is_local else [host, socket.gethostname()]
        self.names = {name.lower() for name in ("localhost", public, *own, *allowed_hosts)}
        # Of all who have no session.
        self._form_token = new_secret()

    async def __call__(
        self, request: Request, respond: Callable[[Request], Awaitable[Response]]
    ) -> Response:
        request.state.person = Person()
        refusal = self._wrong_host(request) or self._admit(request) or self._wrong_form(request)
        response = refusal or await respond(request)
        response.headers.update(_HEADERS)
        response.headers.setdefault("Cache-Control", "no-store")
        return response

    def _wrong_host(self, request: Request) -> Response | None:
        """Against DNS rebinding, in which a stranger's name is made to point here."""
        try:
            name = urlsplit(f"//{request.headers.get('host', '')}").hostname or ""
        except ValueError:
            name = ""
        if name in self.names or (is_loopback(name) if self.is_local else _is_address(name)):
            return None
        return PlainTextResponse("Unknown host. Name it with --allow-host.", 400)

    def _admit(self, request: Request) -> Response | None:
        """Sets the request's person, or gives the refusal."""
        path = request.scope["path"]
        if request.method in READING and path == "/healthz":
            return None
        if self.sign_in and (request.method, path) in self.sign_in.OPEN:
            return None
        served = request.app.state.sites
        session = self.sign_in.sessions.of(request) if self.sign_in else None
        if self.sign_in and session:
            try:
                person = self.sign_in.sessions.person(session, served)
            except InputError as error:
                return notice(request, 503, "Nobody has a role now", str(error), session)
        elif known := self._without_session(request):
            person = known
        else:
            return self._ask_who(request)
        if role := missing_role(person, request.method, path, served):
            return self._forbid(request, role, session)
        request.state.person = person
        return None

    def _without_session(self, request: Request) -> Person | None:
        if name := self._name_with_password(request):
            # Beside sign-in, a name that anybody can type signs nothing.
            role = Role.VIEWER if self.sign_in else Role.APPROVER
            return Person(name, role, form_token=self._form_token)
        if self._takes_tokens(request):
            return Person(everywhere=Role.VIEWER) if self._has_token(request) else None
        if self.password or self.sign_in:
            return None
        return Person(everywhere=Role.APPROVER, form_token=self._form_token)

    def _ask_who(self, request: Request) -> Response:
        path = request.scope["path"]
        if self._takes_tokens(request) or (self.sign_in and path.startswith(FOR_PROGRAMS)):
            return JSONResponse({"detail": "Give a token."}, 401, {"WWW-Authenticate": "Bearer"})
        if not self.sign_in or (self.password and path == WITH_PASSWORD):
            challenge = {"WWW-Authenticate": 'Basic realm="Rimewatch", charset="UTF-8"'}
            return PlainTextResponse("Give your own name, and the password.", 401, challenge)
        target = page_asked_for(request)
        if request.method in READING and not _is_by_script(request):
            # By the public address, since the cookies must be set where the provider sends back to.
            return RedirectResponse(self.public_url + leading_to(SIGN_IN, target), 303)
        message = "Your session has ended, or has not begun. Nothing was changed."
        return notice(request, 401, "You are not signed in", message, target=target)

    def _forbid(self, request: Request, role: str, session: Session | None) -> Response:
        message = f"This needs the role {role}."
        if not session:
            message += " The shared password only lets you look."
        if request.method not in READING:
            message += " Nothing was changed."
        return notice(request, 403, "You lack a role", message, session, page_asked_for(request))

    def _wrong_form(self, request: Request) -> Response | None:
        if request.method in READING:
            return None
        origin = request.headers.get("origin")
        is_own = (
            origin is None
            or origin == self.public_url
            or origin.partition("://")[2] == request.headers.get("host")
        )
        if not is_own or request.headers.get("sec-fetch-site", "same-origin") != "same-origin":
            return PlainTextResponse("Another site's page cannot change this one.", 403)
        length = request.headers.get("content-length", "")
        if not length.isdecimal() or int(length) > _LARGEST_FORM_BYTES:
            return PlainTextResponse("The form is too large.", 413)
        return None

    def _takes_tokens(self, request: Request) -> bool:
        is_for_programs = request.scope["path"].startswith(FOR_PROGRAMS)
        return bool(self.api_tokens) and request.method in READING and is_for_programs

    def _has_token(self, request: Request) -> bool:
        scheme, _, given = request.headers.get("authorization", "").partition(" ")
        return scheme.lower() == "bearer" and any(
            is_same_secret(given, token) for token in self.api_tokens
        )

    def _name_with_password(self, request: Request) -> str | None:
        scheme, _, encoded = request.headers.get("authorization", "").partition(" ")
        try:
            name, _, password = base64.b64decode(encoded).decode().partition(":")
        except ValueError:
            return None
        is_right = is_same_secret(password, self.password)
        return name.strip() if self.password and scheme.lower() == "basic" and is_right else None
