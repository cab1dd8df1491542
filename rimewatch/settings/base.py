"""What every group of settings shares."""

import hashlib
from typing import Annotated
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import AfterValidator, BaseModel, ConfigDict


class Settings(BaseModel):
    """A frozen group of settings. A misspelt key is an error, never a silent default."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        use_attribute_docstrings=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        defer_build=True,
    )


def fingerprint(*parts: Settings | str | float | None) -> str:
    """A short digest that changes with the values, but not when a release adds a setting."""
    texts = [
        part.model_dump_json(exclude_defaults=True) if isinstance(part, Settings) else repr(part)
        for part in parts
    ]
    return hashlib.sha256("\n".join(texts).encode()).hexdigest()[:16]


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(
            f"{name!r} is not a time zone; use a name such as Europe/Oslo or UTC"
        ) from None
    return name


Zone = Annotated[str, AfterValidator(_known_zone)]
