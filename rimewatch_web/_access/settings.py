"""How people sign in, as the environment states it."""

import ipaddress
import math
import os
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import SplitResult, urlsplit

from rimewatch.errors import InputError

ISSUER = "RIMEWATCH_OIDC_ISSUER"
CLIENT_ID = "RIMEWATCH_OIDC_CLIENT_ID"
CLIENT_SECRET = "RIMEWATCH_OIDC_CLIENT_SECRET"
SCOPES = "RIMEWATCH_OIDC_SCOPES"
GROUPS_CLAIM = "RIMEWATCH_OIDC_GROUPS_CLAIM"
PUBLIC_URL = "RIMEWATCH_PUBLIC_URL"
ROLES_FILE = "RIMEWATCH_ROLES_FILE"
SESSION_HOURS = "RIMEWATCH_SESSION_HOURS"
#: A shift, with time to hand over.
_DEFAULT_HOURS = "13"
_MOST_HOURS = 24 * 366
_USUAL_PORTS = {"http": 80, "https": 443}


@dataclass(frozen=True)
class SignInSettings:
    issuer: str
    client_id: str
    client_secret: str = field(repr=False)
    scopes: str
    groups_claim: str
    public_url: str
    roles_file: Path
    session_s: float


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def wants_sign_in() -> bool:
    """Half a configuration counts, so that a forgotten variable never leaves the pages open."""
    return any(_given(name) for name in (ISSUER, CLIENT_ID, CLIENT_SECRET, ROLES_FILE))


def read_settings() -> SignInSettings:
    needed = (ISSUER, CLIENT_ID, PUBLIC_URL, ROLES_FILE)
    if missing := [name for name in needed if not _given(name)]:
        raise InputError(f"Sign-in is only partly set up. Also set {', '.join(missing)}.")
    issuer = _address(ISSUER)
    if issuer.scheme != "https" and not is_loopback(issuer.hostname or ""):
        raise InputError(f"{ISSUER} must start with https://, unless the provider is on loopback.")
    if "/.well-known/" in issuer.path:
        raise InputError(f"{ISSUER} is the provider's own address. Leave out /.well-known/...")
    scopes = _given(SCOPES, "email profile").replace(",", " ").split()
    return SignInSettings(
        issuer=_given(ISSUER),
        client_id=_given(CLIENT_ID),
        client_secret=_given(CLIENT_SECRET),
        scopes=" ".join(dict.fromkeys(["openid", *scopes])),
        groups_claim=_given(GROUPS_CLAIM, "groups"),
        public_url=read_public_url(),
        roles_file=Path(_given(ROLES_FILE)).expanduser().absolute(),
        session_s=_session_hours() * 3600,
    )


def read_public_url() -> str:
    """As a browser writes it in the Origin header. Empty if none is set."""
    if not _given(PUBLIC_URL):
        return ""
    url = _address(PUBLIC_URL)
    if url.path.strip("/"):
        raise InputError(
            f"{PUBLIC_URL} cannot have a path. Give the pages a host name or a port of their own."
        )
    return f"{url.scheme}://{url.netloc.lower().removesuffix(f':{_USUAL_PORTS[url.scheme]}')}"


def _given(name: str, default: str = "") -> str:
    return os.environ.get(name, "").strip() or default


def _address(name: str) -> SplitResult:
    try:
        url = urlsplit(_given(name))
        is_whole = url.scheme in _USUAL_PORTS and url.hostname and url.port != 0
        if is_whole and not (url.query or url.fragment or "@" in url.netloc):
            return url
    except ValueError:
        pass
    raise InputError(f"{name} must be a plain address, such as https://name.example.com.")


def _session_hours() -> float:
    try:
        hours = float(_given(SESSION_HOURS, _DEFAULT_HOURS))
    except ValueError:
        hours = math.nan
    if not 0 < hours <= _MOST_HOURS:
        raise InputError(f"{SESSION_HOURS} must be a number above 0, and at most {_MOST_HOURS}.")
    return hours
