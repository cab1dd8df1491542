"""Make a recording of its channels, and take its rate from a channel of times."""

import numpy as np
import pandas as pd

from rimewatch.errors import InputError
from rimewatch.readers._columns.headers import words_of
from rimewatch.recordings.recording import Recording

TIME_WORDS = {"time", "t", "timestamp", "zeit", "temps", "tiempo", "tid", "seconds", "datetime"}
SECONDS_PER = {
    "ms": 1e-3,
    "msec": 1e-3,
    "millis": 1e-3,
    "us": 1e-6,
    "μs": 1e-6,
    "ns": 1e-9,
    "min": 60,
}


def recording_of_series(source: str, series: list[tuple[str, float, np.ndarray]]) -> Recording:
    """Channels of one rate. One that ends early is filled with NaN, which a check then finds."""
    if not series:
        raise InputError(f"{source}: it holds no time series. Export it again.")
    rates = sorted({round(rate, 6) for _, rate, _ in series if not np.isnan(rate)})
    if len(rates) > 1:
        raise InputError(
            f"{source}: its channels have different rates, {rates} Hz. Save each rate by itself."
        )
    samples = np.full((len(series), max(len(data) for _, _, data in series)), np.nan, np.float32)
    for row, (_, _, data) in zip(samples, series, strict=True):
        # What is too large becomes infinite, which a check finds too.
        with np.errstate(over="ignore", invalid="ignore"):
            row[: len(data)] = data
    return Recording(
        source, [name for name, _, _ in series], samples, rates[0] if rates else np.nan
    )


def apply_clock(recording: Recording, name: str, column: pd.Series, above: int) -> None:
    """Take the rate from a time column. Rows with no time, such as a total, are no samples."""
    source, timed = recording.source, column.notna().to_numpy()
    if column.dtype.kind in "iuf":
        unit = next((SECONDS_PER[word] for word in words_of(name) if word in SECONDS_PER), 1)
        time = column[timed].to_numpy(dtype=float) * unit
        if 3e8 < time[0] < 5e9:
            recording.start_utc = pd.Timestamp(time[0], unit="s", tz="UTC")
    else:
        try:
            stamps = pd.to_datetime(column[timed], format="ISO8601")
        except ValueError:
            raise InputError(
                f"{source}: column {name!r} holds neither seconds nor ISO 8601 times. Export one "
                "of those."
            ) from None
        recording.start_utc, time = (
            stamps.iloc[0],
            (stamps - stamps.iloc[0]).dt.total_seconds().to_numpy(),
        )
    steps = np.diff(time)
    if not len(steps) or (steps < 0).any() or time[-1] == time[0]:
        raise InputError(
            f"{source}: the times in column {name!r} do not rise. Export one recording, in order."
        )
    # Stamps may be rounded, so a gap is only a step far above the usual ones.
    rounded = (steps == 0).any() or np.quantile(steps, 0.9) > 1.2 * np.median(steps)
    usual = steps <= (2.5 if rounded else 1.6) * np.median(steps[steps > 0])
    recording.rate_hz = float(usual.sum() / steps[usual].sum())
    recording.missing_share = float(max(0, 1 - len(steps) / (recording.rate_hz * steps.sum()))) * (
        not usual.all()
    )
    recording.samples = recording.samples[:, timed]
