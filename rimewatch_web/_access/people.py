"""A person behind a request, and their role at each site."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum


class Role(IntEnum):
    """Each may do all that the one before it may."""

    VIEWER = 1
    REVIEWER = 2
    APPROVER = 3


@dataclass(frozen=True)
class Person:
    name: str | None = None
    """As they signed in. None on loopback without sign-in, where each form asks for it."""
    everywhere: Role | None = None
    roles: Mapping[str, Role] = field(default_factory=dict)
    """By the site's address."""
    can_sign_out: bool = False
    form_token: str = ""
    """Every form carries it. Another site's page cannot read it."""

    def may(self, role: Role, slug: str) -> bool:
        return max(self.everywhere or 0, self.roles.get(slug, 0)) >= role
