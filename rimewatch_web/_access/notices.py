"""What is said to somebody who is not let in. It shows nothing of any site."""

import re
from functools import cache
from urllib.parse import urlencode, urlsplit

from fastapi import Request, Response
from fastapi.responses import HTMLResponse, JSONResponse
from jinja2 import ChoiceLoader, PackageLoader, Template

from rimewatch.report._html.pages import template_environment
from rimewatch_web._access.sessions import Session

SIGN_IN = "/sign-in"
SIGN_OUT = "/sign-out"
#: At the root, because a browser sends the password only to the folder that asked for it.
WITH_PASSWORD = "/with-password"
FOR_PROGRAMS = ("/api/", "/metrics", "/openapi.json")
# Browsers read //host and /\host as another site, and drop tabs and line ends first.
_LOCAL_PATH = re.compile(r"/(?![/\\])[!-~]{0,2000}")


def local_path(asked: str | None) -> str:
    """Where to go after signing in: a page of this service, or else the first page."""
    if asked and _LOCAL_PATH.fullmatch(asked) and not asked.startswith((SIGN_IN, SIGN_OUT)):
        return asked
    return "/"


def page_asked_for(request: Request) -> str:
    """For a form, the page that it was on."""
    if request.method == "GET":
        path = request.scope["raw_path"].decode("latin-1")
        query = request.scope["query_string"].decode("latin-1")
    else:
        try:
            _, _, path, query, _ = urlsplit(request.headers.get("referer", ""))
        except ValueError:
            return "/"
    return local_path(f"{path}?{query}" if query else path)


def leading_to(path: str, target: str) -> str:
    return path if target == "/" else f"{path}?{urlencode({'next': target})}"


@cache
def _template() -> Template:
    environment = template_environment()
    environment.loader = ChoiceLoader(
        [PackageLoader("rimewatch_web._access"), PackageLoader("rimewatch.report")]
    )
    return environment.get_template("notice.html")


def notice(
    request: Request,
    status: int,
    title: str,
    message: str,
    session: Session | None = None,
    target: str = "/",
) -> Response:
    """With a session it offers to sign out, and without one to sign in and go to ``target``."""
    if request.scope["path"].startswith(FOR_PROGRAMS):
        return JSONResponse({"detail": message}, status)
    has_password = bool(request.app.state.guard.password)
    text = _template().render(
        title=title,
        message=message,
        session=session,
        sign_in=leading_to(SIGN_IN, target),
        with_password=leading_to(WITH_PASSWORD, target) if has_password else None,
        charts={},
    )
    return HTMLResponse(text, status)
