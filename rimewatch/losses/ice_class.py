"""The indicative IEA ice class of a year's loss."""

import pandas as pd

#: Loss in % of annual production. The bounds overlap, and were not checked against the IEA's text.
BOUNDS_PCT = {1: (float("-inf"), 0.5), 2: (0.5, 5), 3: (3, 12), 4: (10, 25), 5: (20, float("inf"))}
#: With less of a year known than this, its share of loss is not an annual one.
FULL_YEAR_PCT = 85


def ice_classes(loss_pct: pd.Series, coverage_pct: pd.Series) -> pd.Series:
    """Every class that fits, such as "2 or 3"; missing unless a full year is known."""
    fitting = [
        " or ".join(str(n) for n, (low, high) in BOUNDS_PCT.items() if low <= loss <= high) or None
        for loss in loss_pct
    ]
    return pd.Series(fitting, loss_pct.index, dtype="str").where(coverage_pct >= FULL_YEAR_PCT)
