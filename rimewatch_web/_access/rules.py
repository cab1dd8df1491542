"""The role that a request needs. It follows from the path, so no route can forget to ask."""

import re
from collections.abc import Iterable

from rimewatch_web._access.people import Person, Role

READING = ("GET", "HEAD")
_OF_A_SITE = re.compile(r"(?:/api/v1)?/sites/(?P<slug>[^/]+)(?P<rest>/.*)?", re.DOTALL)
_REVIEWING = ("/acknowledge", "/reviews", "/undo")
#: These show no site, or only those that the person may view.
_FOR_ANY_VIEWER = (
    "/",
    "/statement",
    "/api/v1/sites",
    "/metrics",
    "/openapi.json",
    "/plotly.min.js",
    "/with-password",
)


def missing_role(person: Person, method: str, path: str, served: Iterable[str]) -> str | None:
    """In words, or None if the person may go on."""
    role = Role.VIEWER if method in READING else Role.APPROVER
    if site := _OF_A_SITE.fullmatch(path):
        if method == "POST" and site["rest"] in _REVIEWING:
            role = Role.REVIEWER
        return None if person.may(role, site["slug"]) else f"{role.name.lower()} at this site"
    if (person.everywhere or 0) >= role:
        return None
    if method in READING and path in _FOR_ANY_VIEWER:
        return None if any(person.may(role, slug) for slug in served) else "viewer at a site"
    return f"{role.name.lower()} at all sites"
