"""Fitted scikit-learn estimators as text, through skops, so that loading one runs no stored
code."""

import base64
import zipfile
from importlib.metadata import version
from typing import Any

_TRUSTED = ("sklearn.", "numpy.", "functools.partial")


def dump_estimator(estimator: Any) -> dict[str, str]:
    from skops import io

    packed = io.dumps(estimator, compression=zipfile.ZIP_DEFLATED)
    return {"scikit-learn": version("scikit-learn"), "skops": base64.b64encode(packed).decode()}


def load_estimator(state: dict[str, str]) -> Any:
    """Raises ``ValueError`` for one that this release cannot vouch for; it is then retrained."""
    from skops import io

    if state["scikit-learn"] != version("scikit-learn"):
        raise ValueError(f"stored by scikit-learn {state['scikit-learn']}")
    try:
        packed = base64.b64decode(state["skops"])
        needed = io.get_untrusted_types(data=packed)
        return io.loads(packed, trusted=[name for name in needed if name.startswith(_TRUSTED)])
    except Exception as error:
        raise ValueError(f"cannot be loaded: {error}") from error
