"""The server that the user's active Prefect profile names, as after `prefect cloud login`."""

import os
import tomllib
from pathlib import Path

_CONNECTION = ("PREFECT_API_", "PREFECT_CLIENT_", "PREFECT_CLOUD_API_URL")


def profile_variables() -> dict[str, str]:
    """Its settings for connecting, if it names a server."""
    home = os.environ.get("PREFECT_HOME") or "~/.prefect"
    path = os.environ.get("PREFECT_PROFILES_PATH") or f"{home}/profiles.toml"
    try:
        stored = tomllib.loads(Path(path).expanduser().read_text(encoding="utf-8"))
    except (OSError, RuntimeError, ValueError):
        return {}
    active = os.environ.get("PREFECT_PROFILE") or stored.get("active")
    profile = stored.get("profiles", {}).get(active, {})
    if not profile.get("PREFECT_API_URL"):
        return {}
    wanted = {name: str(value) for name, value in profile.items() if name.startswith(_CONNECTION)}
    # Prefect's home is about to become the site's, where it would not find this profile.
    return wanted | {"PREFECT_PROFILES_PATH": str(Path(path).expanduser())}
