"""Give every interval one cause for the difference between expected and actual energy."""

import numpy as np
import pandas as pd

from rimewatch.detectors.base import Ice
from rimewatch.series import hours, values
from rimewatch.status import State

CAUSES = ("unknown", "stopped", "reduced", "heating", "curtailment", "downtime", "scatter")


def account(rows: pd.DataFrame, found: pd.DataFrame) -> pd.DataFrame:
    """The intervals of one turbine, from compared rows and what a detector found in them."""
    expected = values(found if "expected_kw" in found else rows, "expected_kw")
    power, state, ice = values(rows, "power_kw"), rows["state"].to_numpy(), found["ice"].to_numpy()
    shortfall_kwh = (expected - power) * hours(rows)
    cause = np.select(
        [
            np.isnan(shortfall_kwh),
            ice == Ice.STANDSTILL,
            ice == Ice.REDUCED,
            (state == State.HEATING) | (values(rows, "heating_on") > 0),
            state == State.CURTAILMENT,
            state != State.NORMAL,
        ],
        range(6),
        default=6,
    )
    iced = (ice == Ice.REDUCED) | (ice == Ice.STANDSTILL)
    loss_kwh = values(found, "loss_kwh") if "loss_kwh" in found else shortfall_kwh * iced
    return pd.DataFrame(
        {
            "timestamp": rows["timestamp"],
            "interval_s": rows["interval_s"],
            "corrected_wind_ms": rows["corrected_wind_ms"],
            "temperature_c": rows["temperature_c"],
            "power_kw": power,
            "expected_kw": expected,
            "score": values(found, "score"),
            "alarm": found["alarm"].to_numpy(dtype=np.int8),
            "ice": ice.astype(np.int8),
            "cause": pd.Categorical.from_codes(cause, CAUSES),
            "loss_kwh": np.where(np.isnan(shortfall_kwh), np.nan, loss_kwh + 0.0),
        },
        index=rows.index,
    )


def nothing_found(rows: pd.DataFrame) -> pd.DataFrame:
    """What stands in for a detector's result where there is no model: everything is unknown."""
    columns = {"score": np.nan, "alarm": Ice.NONE, "ice": Ice.NONE, "expected_kw": np.nan}
    return pd.DataFrame(columns, index=rows.index)
