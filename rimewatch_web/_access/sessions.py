"""Who is signed in. It is kept here and not in the cookie, so that signing out ends it."""

import secrets
import time
from collections.abc import Collection
from dataclasses import dataclass, field
from urllib.parse import urlsplit

from cachetools import TTLCache
from fastapi import Request, Response

from rimewatch_web._access.identity import Identity
from rimewatch_web._access.people import Person
from rimewatch_web._access.roles import RolesFile
from rimewatch_web._access.settings import SignInSettings

_MOST_SESSIONS = 10_000


def new_secret() -> str:
    return secrets.token_urlsafe(32)


def is_same_secret(given: str, secret: str) -> bool:
    return secrets.compare_digest(given.encode(), secret.encode())


class Cookie:
    def __init__(self, purpose: str, public_url: str, life_s: float) -> None:
        url = urlsplit(public_url)
        self._is_secure = url.scheme == "https"
        self._life_s = int(life_s) + 1
        # A neighbouring host cannot set a cookie with this prefix. Ports share their cookies.
        prefix = "__Host-" if self._is_secure else ""
        self._name = f"{prefix}rimewatch-{purpose}{f'-{url.port}' if url.port else ''}"

    def read(self, request: Request) -> str:
        return request.cookies.get(self._name, "")

    def set(self, response: Response, value: str) -> None:
        # Not strict: the browser comes back from the provider's site, and follows links in alarms.
        response.set_cookie(
            self._name, value, self._life_s, secure=self._is_secure, httponly=True, samesite="lax"
        )

    def delete(self, response: Response) -> None:
        response.delete_cookie(self._name, secure=self._is_secure, httponly=True)


@dataclass(frozen=True)
class Session:
    identity: Identity
    form_token: str = field(default_factory=new_secret)


class Sessions:
    """Used only on the server's event loop, so it needs no lock."""

    def __init__(self, settings: SignInSettings) -> None:
        self._roles = RolesFile(settings.roles_file)
        self._cookie = Cookie("session", settings.public_url, settings.session_s)
        # By the wall clock, which also runs while the machine sleeps.
        self._open: TTLCache[str, Session] = TTLCache(_MOST_SESSIONS, settings.session_s, time.time)

    def of(self, request: Request) -> Session | None:
        return self._open.get(self._cookie.read(request))

    def start(self, request: Request, response: Response, identity: Identity) -> None:
        self._open.pop(self._cookie.read(request), None)
        key = new_secret()
        self._open[key] = Session(identity)
        self._cookie.set(response, key)

    def end(self, request: Request, response: Response) -> None:
        self._open.pop(self._cookie.read(request), None)
        self._cookie.delete(response)

    def person(self, session: Session, served: Collection[str]) -> Person:
        """With the roles that the file gives now. A bad file raises InputError."""
        roles = self._roles.read(served)
        entries = session.identity.entries
        return Person(
            session.identity.name,
            roles.everywhere(entries),
            roles.by_site(entries),
            can_sign_out=True,
            form_token=session.form_token,
        )
