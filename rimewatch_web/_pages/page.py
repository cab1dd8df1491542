"""What every page and form has in common."""

import secrets
from functools import cache
from typing import Annotated, Any
from urllib.parse import parse_qsl, quote, unquote

import pandas as pd
from fastapi import Depends, HTTPException, Request
from fastapi.responses import HTMLResponse, RedirectResponse
from jinja2 import ChoiceLoader, Environment, PackageLoader

from rimewatch import __version__
from rimewatch.errors import InputError
from rimewatch.flaps.states import WORDS
from rimewatch.report._html.pages import template_environment
from rimewatch_web._access.people import Role
from rimewatch_web._pages.period import choice_of
from rimewatch_web._pages.present import STATES
from rimewatch_web._pages.timeline import LOOKS
from rimewatch_web._server.sites import Served
from warehouse._books.queue import count_waiting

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
    environment.filters["zoned"] = lambda utc, zone: local_time(utc, zone, "%Y-%m-%d %H:%M %Z")
    environment.filters["age"] = _age
    environment.globals |= {"states": STATES, "looks": LOOKS, "flap_faults": WORDS}
    return environment


def _age(utc: Any) -> str:
    hours = (pd.Timestamp.now("UTC") - pd.to_datetime(utc, utc=True)) / pd.Timedelta(hours=1)
    if hours < 2:
        return f"{max(60 * hours, 0):.0f} min ago"
    return f"{hours:.0f} h ago" if hours < 48 else f"{hours / 24:,.0f} days ago"


def local_time(utc: Any, zone: str, layout: str = "%Y-%m-%d %H:%M") -> str:
    if pd.isna(utc):
        return ""
    return format(pd.Timestamp(utc).tz_localize(None).tz_localize("UTC").tz_convert(zone), layout)


class _Unavailable(HTTPException):
    """A site's fault, whose page comes back by itself."""


def _served(request: Request, slug: str) -> Served:
    if slug not in request.app.state.sites:
        raise HTTPException(404, "There is no such site.")
    served: Served = request.app.state.sites[slug]
    if request.headers.get("prefer", "").startswith("wait"):
        served.wait_for_decisions()
    # Counted before the figures are read: a decision applied meanwhile must still renew the page.
    request.state.queued = count_waiting(served.folder)
    try:
        served.open()
    except InputError as error:
        raise _Unavailable(400, str(error)) from None
    if why := served.why_not_ready():
        raise _Unavailable(503, why)
    return served


class Unsigned(HTTPException):
    """A form that came without a name."""

    def __init__(self, form: dict[str, str]) -> None:
        super().__init__(400, "Give your name.")
        self.form = form


async def _form(request: Request) -> dict[str, str]:
    """With ``by``: the name that signed in, or else the one that was typed."""
    form = dict(parse_qsl((await request.body()).decode(errors="replace")))
    expected = request.state.person.form_token
    if not secrets.compare_digest(form.get("token", "").encode(), expected.encode()):
        raise HTTPException(403, "The form is from before a restart. Reload its page.")
    by = request.state.person.name or form.get("by", "").strip()
    if not by:
        raise Unsigned(form)
    return form | {"by": by}


OfSite = Annotated[Served, Depends(_served)]
Form = Annotated[dict[str, str], Depends(_form)]


def page(
    request: Request, template: str, served: Served | None = None, status: int = 200, **values: Any
) -> HTMLResponse:
    site = served.open() if served else None
    person = request.state.person
    choice = choice_of(request)
    common = {
        "served": served,
        "site": site and site.settings,
        "queued": getattr(request.state, "queued", 0),
        "person": person,
        "may_review": lambda own: person.may(Role.REVIEWER, own.slug),
        "may_approve": lambda own: person.may(Role.APPROVER, own.slug),
        "typed_name": unquote(request.cookies.get(_NAME_COOKIE, "")),
        "several": len(request.app.state.sites) > 1,
        "choice": choice,
        "link": choice.link,
        "path": request.url.path,
        "here": f"{request.url.path}?{request.url.query}".removesuffix("?"),
        "version": __version__,
        "charts": {},
        "plotly": None,
        "script_file": "/plotly.min.js",
    }
    return HTMLResponse(_templates().get_template(template).render(common | values), status)


def error_page(request: Request, error: Exception, status: int, message: str) -> HTMLResponse:
    if isinstance(error, Unsigned):
        return page(request, "name.html", status=status, form=error.form)
    is_form = request.method == "POST"
    is_watched = isinstance(error, _Unavailable) and not is_form
    request.state.queued = 0
    shown = {"message": message, "is_form": is_form, "is_watched": is_watched}
    return page(request, "error.html", None, status, **shown)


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
    """After a decision was queued. The next form offers the same name."""
    served.wake()
    response = RedirectResponse(target, 303)
    response.set_cookie(
        _NAME_COOKIE, quote(form["by"][:100]), _YEAR_S, httponly=True, samesite="strict"
    )
    return response


def link(request: Request, path: str, **more: str) -> str:
    return choice_of(request).link(path, **more)
