"""The routes that sign a person in and out."""

from dataclasses import dataclass
from urllib.parse import parse_qsl

from cachetools import TTLCache
from fastapi import APIRouter, Request, Response
from fastapi.responses import RedirectResponse

from rimewatch_web._access import provider
from rimewatch_web._access.notices import SIGN_IN, SIGN_OUT, WITH_PASSWORD, local_path, notice
from rimewatch_web._access.sessions import Cookie, Sessions, is_same_secret, new_secret
from rimewatch_web._access.settings import SignInSettings

SIGNED_OUT = "/signed-out"
_ATTEMPT_S = 15 * 60
_MOST_ATTEMPTS = 10_000
_YEAR_S = 365 * 86_400


@dataclass(frozen=True)
class _Attempt:
    authorization: provider.Authorization
    browser: str
    """Only the browser that began may finish, or a link could sign one in as somebody else."""
    target: str


class SignIn:
    #: What needs no role, by method and path.
    OPEN = (("GET", SIGN_IN), ("GET", provider.CALLBACK), ("GET", SIGNED_OUT), ("POST", SIGN_OUT))

    def __init__(self, settings: SignInSettings) -> None:
        self.sessions = Sessions(settings)
        self._settings = settings
        self._attempts: TTLCache[str, _Attempt] = TTLCache(_MOST_ATTEMPTS, _ATTEMPT_S)
        self._browser = Cookie("browser", settings.public_url, _ATTEMPT_S)
        self._has_left = Cookie("signed-out", settings.public_url, _YEAR_S)
        self.router = APIRouter(include_in_schema=False)
        self.router.get(SIGN_IN)(self._begin)
        self.router.get(provider.CALLBACK)(self._finish)
        self.router.get(WITH_PASSWORD)(self._go_on)
        self.router.post(SIGN_OUT)(self._sign_out)
        self.router.get(SIGNED_OUT)(self._signed_out)

    async def _begin(self, request: Request) -> Response:
        target = local_path(request.query_params.get("next"))
        # At a shared desk, the provider would let the next person in as the one who has left.
        must_ask = bool(self._has_left.read(request))
        try:
            authorization = await provider.begin(self._settings, must_ask)
        except provider.ProviderError as error:
            return notice(request, 503, "Signing in is not possible now", str(error), target=target)
        # Several tabs may be signing in at once.
        browser = self._browser.read(request)[:64] or new_secret()
        self._attempts[authorization.state] = _Attempt(authorization, browser, target)
        response = RedirectResponse(authorization.url, 303)
        self._browser.set(response, browser)
        return response

    async def _finish(self, request: Request) -> Response:
        title = "You are not signed in"
        attempt = self._attempts.pop(request.query_params.get("state", ""), None)
        if not attempt or not is_same_secret(self._browser.read(request), attempt.browser):
            target = attempt.target if attempt else "/"
            if self.sessions.of(request):
                return RedirectResponse(target, 303)
            message = (
                "This sign-in is too old, was used already, or began in another browser. "
                f"Sign in again at {self._settings.public_url}, with cookies allowed."
            )
            return notice(request, 400, title, message, target=target)
        answer = request.query_params
        try:
            identity = await provider.finish(self._settings, attempt.authorization, answer)
        except provider.ProviderError as error:
            status = 403 if answer.get("error") == "access_denied" else 503
            return notice(request, status, title, str(error), target=attempt.target)
        response = RedirectResponse(attempt.target, 303)
        self.sessions.start(request, response, identity)
        self._has_left.delete(response)
        return response

    async def _go_on(self, request: Request) -> Response:
        """The guard has asked for the password by now."""
        return RedirectResponse(local_path(request.query_params.get("next")), 303)

    async def _sign_out(self, request: Request) -> Response:
        form = dict(parse_qsl((await request.body()).decode(errors="replace")))
        session = self.sessions.of(request)
        if session and not is_same_secret(form.get("token", ""), session.form_token):
            message = "That form is from an earlier sign-in. Use the button below."
            return notice(request, 403, "You are still signed in", message, session)
        response = RedirectResponse(SIGNED_OUT, 303)
        self.sessions.end(request, response)
        self._has_left.set(response, "yes")
        return response

    async def _signed_out(self, request: Request) -> Response:
        if self.sessions.of(request):
            return RedirectResponse("/", 303)
        message = "You may still be signed in at your provider. On a shared computer, end that too."
        return notice(request, 200, "You have signed out", message)
