"""The two steps of OpenID Connect's code flow, with PKCE. Authlib does the checking."""

import logging
import ssl
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any

import httpx2
from authlib.integrations.base_client import OAuthError
from authlib.integrations.starlette_client import OAuth, StarletteOAuth2App

from rimewatch.errors import RimewatchError
from rimewatch_web._access.identity import Identity, identify
from rimewatch_web._access.settings import CLIENT_ID, CLIENT_SECRET, ISSUER, SCOPES, SignInSettings

CALLBACK = "/sign-in/callback"
_TIMEOUT_S = 10
_REMEDIES = {
    "access_denied": "Try again, or ask for access to this application at the provider.",
    "invalid_client": f"Check {CLIENT_ID} and {CLIENT_SECRET}.",
    "invalid_grant": "Try again.",
    "invalid_scope": f"Check {SCOPES}.",
    "mismatching_issuer": f"Set {ISSUER} to the provider's issuer, letter for letter.",
}
_GENERAL_REMEDY = "Check how the client is registered at the provider, and this machine's clock."
_log = logging.getLogger(__name__)


class ProviderError(RimewatchError):
    """The provider is down, or refuses."""


@dataclass(frozen=True)
class Authorization:
    """A visit to the provider, and the secrets that its answer must match."""

    url: str
    state: str
    nonce: str
    code_verifier: str


async def begin(settings: SignInSettings, must_ask: bool) -> Authorization:
    """With ``must_ask``, the provider asks who is there even if it remembers somebody."""
    options = {"prompt": "login"} if must_ask else {}
    with _explained(settings):
        client = await _client(settings)
        made = await client.create_authorization_url(settings.public_url + CALLBACK, **options)
    return Authorization(made["url"], made["state"], made["nonce"], made["code_verifier"])


async def finish(
    settings: SignInSettings, authorization: Authorization, answer: Mapping[str, str]
) -> Identity:
    with _explained(settings):
        if "code" not in answer:
            raise OAuthError(answer.get("error", "no code"), answer.get("error_description"))
        client = await _client(settings)
        token = await client.fetch_access_token(
            settings.public_url + CALLBACK,
            grant_type="authorization_code",
            code=answer["code"],
            code_verifier=authorization.code_verifier,
        )
        id_token = await client.parse_id_token(token, authorization.nonce)
        if not id_token:
            raise OAuthError("no ID token")
        user_info = await _user_info(client, {**token, "userinfo": id_token})
        return identify(id_token, user_info, settings.groups_claim)


@cache
def _certificates() -> ssl.SSLContext:
    """Loading them for each request would hold up every page meanwhile."""
    return httpx2.create_ssl_context()


async def _client(settings: SignInSettings) -> StarletteOAuth2App:
    """Anew each time: it finds out that the provider is down, or has changed its keys."""
    client = OAuth().register(
        "provider",
        client_id=settings.client_id,
        client_secret=settings.client_secret or None,
        server_metadata_url=f"{settings.issuer.rstrip('/')}/.well-known/openid-configuration",
        client_kwargs={
            "scope": settings.scopes,
            "code_challenge_method": "S256",
            "timeout": _TIMEOUT_S,
            "verify": _certificates(),
        },
    )
    metadata = await client.load_server_metadata()
    methods = metadata.get("token_endpoint_auth_methods_supported")
    if settings.client_secret and methods and "client_secret_basic" not in methods:
        client.client_kwargs["token_endpoint_auth_method"] = "client_secret_post"
    return client


async def _user_info(client: StarletteOAuth2App, token: dict[str, Any]) -> Mapping[str, Any]:
    """Not every provider gives it. Without it a person can only have fewer roles."""
    if "userinfo_endpoint" not in client.server_metadata:
        return {}
    try:
        return await client.userinfo(token=token)
    except httpx2.HTTPStatusError as error:
        if error.response.is_server_error:
            raise
        _log.warning("The provider refuses user info, so only the ID token's claims count.")
        return {}


@contextmanager
def _explained(settings: SignInSettings) -> Iterator[None]:
    try:
        yield
    # A wrong address can answer with anything, and Authlib then raises anything.
    except Exception as error:
        message = f"The sign-in provider at {settings.issuer} {_what_happened(error)}"
        _log.warning(message)
        raise ProviderError(message) from None


def _what_happened(error: Exception) -> str:
    if isinstance(error, OAuthError):
        said = ": ".join(str(part) for part in (error.error, error.description) if part)
        # That is Authlib's advice to programmers.
        said = said.partition(". If the provider uses another issuer")[0]
        remedy = _REMEDIES.get(str(error.error), _GENERAL_REMEDY)
        return f"did not sign you in ({said}). {remedy}"
    if isinstance(error, httpx2.HTTPStatusError):
        cause = f"answers with status {error.response.status_code}"
    elif isinstance(error, httpx2.HTTPError):
        cause = f"cannot be reached ({str(error) or type(error).__name__})"
    else:
        cause = f"does not answer as OpenID Connect does ({type(error).__name__}: {error})"
    return f"{cause}. Try again later, or check {ISSUER}."
