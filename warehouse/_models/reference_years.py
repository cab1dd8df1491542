"""Store each older year's reference once, though a new version may carry it every night."""

import hashlib
import json
from typing import Any

from warehouse._db.store import Warehouse


def pack(warehouse: Warehouse, state: dict[str, Any]) -> dict[str, Any]:
    """A reference's state, with digests in the place of its older years."""
    digests = []
    for year in state["earlier"]:
        text = json.dumps(year)
        digests.append(hashlib.sha256(text.encode()).hexdigest())
        warehouse.execute(
            "INSERT INTO reference_years SELECT $digest, $state "
            "WHERE $digest NOT IN (SELECT sha256 FROM reference_years)",
            digest=digests[-1],
            state=text,
        )
    return state | {"earlier": digests}


def unpack(warehouse: Warehouse, state: dict[str, Any]) -> dict[str, Any]:
    query = "SELECT state FROM reference_years WHERE sha256 = $digest"
    years = [warehouse.value(query, digest=digest) for digest in state.get("earlier", ())]
    return state | {"earlier": [json.loads(text) for text in years]}
