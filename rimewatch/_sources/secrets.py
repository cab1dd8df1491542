"""Take secrets from the environment, and keep them out of every message."""

import os
from urllib.parse import quote, quote_plus, unquote

from rimewatch.errors import InputError
from rimewatch.settings._groups.links import PASSWORD_IN_URL, VARIABLE

PUBLISH_VARIABLE = "RIMEWATCH_PUBLISH_SECRET"
_LONGEST_MESSAGE = 500


def variable_of(source_name: str) -> str:
    return f"RIMEWATCH_SOURCE_{source_name.upper()}_SECRET"


def without_password(url: str) -> tuple[str, str | None]:
    """The address as site.toml may hold it, and the password that was in it."""
    match = PASSWORD_IN_URL.match(url)
    if not match or VARIABLE.fullmatch(match["password"]):
        return url, None
    return f"{match['user']}@{url[match.end() :]}", unquote(match["password"])


class Secrets:
    """Those of one connection."""

    def __init__(self, variable: str, given: str | None = None) -> None:
        self.variable = variable
        self.own = given or os.environ.get(variable) or None
        self._used = [self.own] if self.own else []

    def filled(self, text: str) -> str:
        """With each ${NAME} looked up."""
        return VARIABLE.sub(lambda match: self._look_up(match[1]), text)

    def address(self, url: str) -> tuple[str, str | None]:
        """Without its password, which may hold any sign, and that password."""
        match = PASSWORD_IN_URL.match(url)
        if match:
            bare = f"{match['user']}@{url[match.end() :]}"
            return self.filled(bare), self.filled(match["password"])
        bare, password = without_password(self.filled(url))
        self._used += [password] if password else []
        return bare, password or self.own

    def _look_up(self, name: str) -> str:
        if not os.environ.get(name):
            raise InputError(f"{name} is not set. Set it in the environment of the runs.")
        self._used.append(os.environ[name])
        return os.environ[name]

    def explained(self, error: BaseException) -> str:
        """In one line, with a driver's own words and none of the secrets."""
        cause = getattr(error, "orig", None) or error
        text = str(cause) or type(cause).__name__
        for secret in sorted(self._used, key=len, reverse=True):
            for spelling in (secret, quote(secret, safe=""), quote_plus(secret)):
                text = text.replace(spelling, "***")
        text = " ".join(text.split())[:_LONGEST_MESSAGE]
        if "password" in text.lower() and self.variable not in text:
            text += f" (The password is read from {self.variable}.)"
        return text
