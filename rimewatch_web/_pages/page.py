"""What every page and form has in common."""

import secrets
from datetime import date
from functools import cache
from typing import Annotated, Any
from urllib.parse import parse_qsl, quote, unquote

import pandas as pd
from fastapi import Depends, HTTPException, Request
from fastapi.responses import HTMLResponse, RedirectResponse
from jinja2 import ChoiceLoader, Environment, PackageLoader

from rimewatch import __version__
from rimewatch.report._html.pages import template_environment
from rimewatch.site._upkeep.login import login
from rimewatch_web._server.sites import Served
from warehouse._books.queue import waiting

_NAME_COOKIE = "rimewatch-name"
_YEAR_S = 365 * 86_400


@cache
def _templates() -> Environment:
    """The static report's, with the pages' own beside them."""
    environment = template_environment()
    environment.loader = ChoiceLoader(
        [PackageLoader("rimewatch_web"), PackageLoader("rimewatch.report")]
    )
    environment.filters["local"] = local_time
    return environment


def local_time(utc: Any, zone: str, layout: str = "%Y-%m-%d %H:%M") -> str:
    if pd.isna(utc):
        return ""
    return format(pd.Timestamp(utc).tz_localize(None).tz_localize("UTC").tz_convert(zone), layout)


def _served(request: Request, slug: str) -> Served:
    if slug not in request.app.state.sites:
        raise HTTPException(404, "There is no such site.")
    served: Served = request.app.state.sites[slug]
    site = served.open()
    if why := served.why_not_ready():
        raise HTTPException(503, why)
    # Counted before the figures are read: a decision applied meanwhile must still renew the page.
    request.state.queued = len(waiting(site))
    return served


async def _form(request: Request) -> dict[str, str]:
    """With ``by``: the name that logged in, or else the one that was typed."""
    form = dict(parse_qsl((await request.body()).decode(errors="replace")))
    if not secrets.compare_digest(
        form.get("token", "").encode(), request.app.state.guard.token.encode()
    ):
        raise HTTPException(403, "The form is from before a restart. Reload its page.")
    return form | {"by": request.state.user or form.get("by") or _name(request) or login()}


OfSite = Annotated[Served, Depends(_served)]
Form = Annotated[dict[str, str], Depends(_form)]


def _name(request: Request) -> str:
    return request.state.user or unquote(request.cookies.get(_NAME_COOKIE, ""))


def period_of(request: Request) -> str:
    """The chosen days, for the links that keep them."""
    try:
        first, last = (date.fromisoformat(request.query_params[key]) for key in ("from", "to"))
    except (KeyError, ValueError):
        return ""
    return f"?from={first}&to={last}" if first <= last else ""


def page(
    request: Request, template: str, served: Served | None = None, status: int = 200, **values: Any
) -> HTMLResponse:
    site = served.open() if served else None
    common = {
        "served": served,
        "site": site and site.settings,
        "queued": getattr(request.state, "queued", 0) if site else 0,
        "token": request.app.state.guard.token,
        "name": _name(request) or login(),
        "given_name": _name(request),
        "is_logged_in": bool(request.state.user),
        "several": len(request.app.state.sites) > 1,
        "period": period_of(request),
        "version": __version__,
        "charts": {},
        "plotly": None,
        "script_file": "/plotly.min.js",
    }
    return HTMLResponse(_templates().get_template(template).render(common | values), status)


def ask_first(
    request: Request,
    served: Served,
    form: dict[str, str],
    question: str,
    said: list[str],
    answer: str,
) -> HTMLResponse:
    """A page that says what a form would do, and sends it again without ``ask``."""
    return page(
        request, "confirm.html", served, form=form, question=question, said=said, answer=answer
    )


def done(served: Served, form: dict[str, str], target: str) -> RedirectResponse:
    """After a decision was queued."""
    served.wake()
    response = RedirectResponse(target, 303)
    response.set_cookie(
        _NAME_COOKIE, quote(form["by"][:100]), _YEAR_S, httponly=True, samesite="strict"
    )
    return response
