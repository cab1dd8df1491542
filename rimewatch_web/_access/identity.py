"""What a provider says about a person, and which of it can be trusted."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from rimewatch_web._access.roles import plain_email

_LONGEST_NAME = 40


@dataclass(frozen=True)
class Identity:
    subject: str
    email: str | None
    """Only one that the provider has verified."""
    groups: frozenset[str]
    full_name: str

    @property
    def name(self) -> str:
        """People can often edit their own name, so a signature also has what they cannot edit."""
        unique = self.email or self.subject
        return f"{self.full_name} ({unique})" if self.full_name not in ("", unique) else unique

    @property
    def entries(self) -> list[str]:
        """Each way in which the roles file can name this person."""
        emails = [f"email:{self.email}"] if self.email else []
        groups = [f"group:{group}" for group in sorted(self.groups)]
        return [*emails, f"subject:{self.subject}", *groups]


def identify(
    id_token: Mapping[str, Any], user_info: Mapping[str, Any], groups_claim: str
) -> Identity:
    """Providers differ in which of the two holds a claim."""
    claims = {**user_info, **id_token}
    name = str(claims.get("name") or claims.get("preferred_username") or "")
    printable = "".join(sign if sign.isprintable() else " " for sign in name)
    return Identity(
        subject=str(id_token["sub"]),
        email=_verified_email(id_token) or _verified_email(user_info),
        groups=_groups(id_token, groups_claim) | _groups(user_info, groups_claim),
        full_name=" ".join(printable.split())[:_LONGEST_NAME],
    )


def _verified_email(claims: Mapping[str, Any]) -> str | None:
    email = claims.get("email")
    # Some providers send the word.
    is_verified = claims.get("email_verified") in (True, "true")
    return plain_email(email) if is_verified and isinstance(email, str) else None


def _groups(claims: Mapping[str, Any], name: str) -> frozenset[str]:
    """A name with dots is a claim of that name, or else a path, as in realm_access.roles."""
    found: Any = claims
    for key in [name] if name in claims else name.split("."):
        found = found.get(key) if isinstance(found, Mapping) else None
    listed = found if isinstance(found, list) else [found]
    return frozenset(group for group in listed if isinstance(group, str))
