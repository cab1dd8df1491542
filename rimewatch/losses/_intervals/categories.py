"""Each interval's category of IEC 61400-26, by the names in operators' exports.

The standard's text was not at hand. docs/audit.md gives the rules below in words.
"""

import numpy as np
import pandas as pd

from rimewatch.fields._frames.columns import Table, categorical
from rimewatch.operating_state._logs.logbook import IEC_CATEGORIES
from rimewatch.operating_state.status import State
from rimewatch.series import values

#: For downtime that an earlier release stored, which kept no category.
UNCLASSIFIED = "unclassified"
NO_INFORMATION = "information unavailable"
CATEGORIES = (*IEC_CATEGORIES, UNCLASSIFIED)
_BY_WEATHER = "out of environmental specification"
_RUNNING = [CATEGORIES.index(name) for name in ("full performance", NO_INFORMATION)]


def categories_of(
    rows: Table, cause: pd.Categorical, standing: np.ndarray, by_weather: np.ndarray
) -> pd.Categorical:
    """``by_weather`` marks the rows in which a calm, a storm or the cold keeps a turbine still."""
    state = np.asarray(rows["state"])
    iced = cause.isin(["reduced", "stopped"])
    marked = np.isin(state, [State.FAULT, State.MAINTENANCE]) & cause.isin(["downtime", "unknown"])
    rules = [
        (marked & (state == State.MAINTENANCE), "scheduled maintenance"),
        (marked, "forced outage"),
        (cause == "unknown", NO_INFORMATION),
        (cause == "stopped", _BY_WEATHER),
        ((cause == "heating") & standing, "technical standby"),
        ((cause == "curtailment") & standing, "requested shutdown"),
        (standing & ~iced & (by_weather | (state == State.ICING)), _BY_WEATHER),
        ((cause == "downtime") & standing, "forced outage"),
        (cause != "scatter", "partial performance"),
    ]
    codes = np.select([where for where, _ in rules], [CATEGORIES.index(name) for _, name in rules])
    logged = np.nan_to_num(values(rows, "logged_category")).astype(int)
    is_named = (marked | cause.isin(["downtime", "curtailment"])) & ~np.isin(logged, _RUNNING)
    return categorical(np.where(is_named, logged, codes).astype(np.int8), CATEGORIES)


def from_causes_alone(cause: pd.Categorical, standing: np.ndarray) -> pd.Categorical:
    """For intervals that were stored without one."""
    unmarked = pd.DataFrame({"state": np.zeros(len(cause), dtype=np.int8)})
    found = categories_of(unmarked, cause, standing, np.asarray(cause == "scatter"))
    codes = np.where(cause == "downtime", CATEGORIES.index(UNCLASSIFIED), found.codes)
    return categorical(codes, CATEGORIES)
