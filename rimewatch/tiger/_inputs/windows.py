"""One turbine's rows as tensor samples: channels by time."""

from dataclasses import dataclass, field, fields

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rimewatch._outlook.load import Air
from rimewatch.fields._frames.columns import Columns, Table
from rimewatch.operating_state.status import State
from rimewatch.reference import Reference
from rimewatch.reference.density import density_factor
from rimewatch.series import gap_hours, held_s, last_position, seconds, values
from rimewatch.tiger._inputs.classes import past_classes, unmarked
from rimewatch.tiger._inputs.moisture import measured_air, moisture_ahead, recent_load_kg_m

WINDOW_ROWS = 12
#: The default horizon. Any horizon has this many steps, whatever the data's interval.
HORIZON_S, HORIZON_STEPS = 3600, 6
WIND, POWER, TEMPERATURE, CLASS = range(4)
#: After the paper's four channels come the shortfall from the curve and its mean over this time.
PAPER_CHANNELS, _SLOW_S = 4, 12 * 3600
#: Where there is humidity, it and the ice-load index follow those six.
HUMIDITY = 6
LOAD = 7
#: Labels that only name the iced times vouch for clean blades this far round them.
_VOUCHED_S = 30 * 86_400


@dataclass
class Windows:
    """Per window, which ends with the row at ``stamp``."""

    stamp: np.ndarray
    """Seconds since 1970."""
    past: np.ndarray
    """Corrected wind, power per rated, temperature, class and the two shortfalls, by 12 rows."""
    future: np.ndarray
    """The first three over the horizon, as forecast; NaN where there is no forecast."""
    now: np.ndarray
    """The label: 1 iced, 0 clean, NaN unknown."""
    ahead: np.ndarray
    """1 if iced now or at any time within the horizon."""
    unmarked: np.ndarray
    shortfall_kwh: np.ndarray
    weight: np.ndarray
    """How many windows this one stands for."""
    moisture: np.ndarray = field(default_factory=lambda: np.zeros(0))
    """Humidity and the ice-load index, by the 12 rows and then the steps ahead; NaN if unknown."""

    def __post_init__(self) -> None:
        if self.moisture.ndim == 1:
            shape = (len(self), 2, WINDOW_ROWS + HORIZON_STEPS)
            self.moisture = np.full(shape, np.nan, np.float32)

    def __len__(self) -> int:
        return len(self.stamp)

    def __getitem__(self, chosen: np.ndarray) -> "Windows":
        return Windows(*(getattr(self, own.name)[chosen] for own in fields(self)))

    @property
    def has_forecast(self) -> np.ndarray:
        return np.isfinite(self.future).all(axis=(1, 2))

    @property
    def has_humidity(self) -> np.ndarray:
        return np.isfinite(self.moisture).all(axis=(1, 2))

    def _tensors(self, forecast: bool, humid: bool) -> np.ndarray:
        """What a classifier takes: with or without the steps ahead, and the moisture channels."""
        tensors = self.with_future() if forecast else self.past
        if not humid:
            return tensors
        return np.concatenate([tensors, self.moisture[:, :, : tensors.shape[2]]], axis=1)

    def with_future(self) -> np.ndarray:
        """Past and forecast as one tensor. What is not forecast stays as it last was."""
        held = np.repeat(self.past[:, CLASS:, -1:], HORIZON_STEPS, axis=2)
        return np.concatenate([self.past, np.concatenate([self.future, held], axis=1)], axis=2)


def pooled(parts: list[Windows]) -> Windows:
    return Windows(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(Windows)))


def channels_of(rows: Table, reference: Reference) -> np.ndarray:
    """Wind, power per rated and temperature. A stuck anemometer's reading is a sign, so it
    stays."""
    wind = np.fmax(values(rows, "wind_speed_ms"), values(rows, "frozen_wind_speed_ms"))
    corrected = wind * density_factor(rows, reference.elevation_m)
    return np.array(
        [corrected, values(rows, "power_kw") / reference.rated_kw, values(rows, "temperature_c")]
    )


def labels_of(rows: Table) -> np.ndarray:
    """From the label column or file, and from icing in the status or the log."""
    given, logged = values(rows, "ice_label"), np.asarray(rows["state"]) == State.ICING
    label = np.where(logged, 1.0, given)
    if (given == 0).any() or not (label == 1).any():
        return label
    time = seconds(rows["timestamp"])
    iced_at = time[label == 1]
    vouched = (time >= iced_at[0] - _VOUCHED_S) & (time <= iced_at[-1] + _VOUCHED_S)
    return np.where(vouched, np.nan_to_num(label), np.nan)


def _ahead(label: np.ndarray, time: np.ndarray, length: np.ndarray, horizon_s: int) -> np.ndarray:
    """Clean only if the whole horizon is known to be."""
    last = np.searchsorted(time, time + horizon_s, side="right") - 1
    rows = np.arange(len(time))
    clean_s = np.append(0, np.cumsum((label == 0) * length))
    clean = clean_s[last + 1] - clean_s[rows] >= horizon_s + length
    return np.where(last_position(label == 1)[last] >= rows, 1.0, np.where(clean, 0.0, np.nan))


def _shortfalls(compared: Table) -> tuple[np.ndarray, np.ndarray]:
    """In spreads, and 0 where a calm or a record says nothing of ice."""
    expected, time = values(compared, "expected_kw"), seconds(compared["timestamp"])
    telling = (expected > 0.03 * values(compared, "rated_kw")) & unmarked(compared)
    # In whole hundredths, so that a sum does not depend on where the series starts.
    short = np.rint(-100 * np.nan_to_num(values(compared, "z_power_kw")).clip(-6, 6) * telling)
    first = np.searchsorted(time, time - _SLOW_S, side="right")
    total, count = (np.append(0, np.cumsum(series)) for series in (short, telling))
    return short / 100, (total[1:] - total[first]) / np.maximum(count[1:] - count[first], 1) / 100


def _last_rows(series: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Channels by rows, as windows by channels by the 12 rows up to each end."""
    padded = np.pad(series, ((0, 0), (WINDOW_ROWS, 0)))
    return sliding_window_view(padded, WINDOW_ROWS, axis=1)[:, ends + 1].transpose(1, 0, 2)


def _moisture(rows: Table, forecast: Air, horizon_s: int, ends: np.ndarray) -> np.ndarray:
    air = measured_air(rows, forecast.humidity_pct[:, 0])
    if np.isnan(air.humidity_pct).all():
        return np.zeros(0)
    load_kg_m = recent_load_kg_m(rows, air)
    past = _last_rows(np.array([air.humidity_pct, load_kg_m], np.float32), ends)
    ahead = moisture_ahead(air, load_kg_m, forecast, horizon_s / HORIZON_STEPS / 3600)
    return np.concatenate([past, np.stack(ahead, axis=1)[ends]], axis=2, dtype=np.float32)


def cut_windows(
    rows: Table,
    reference: Reference,
    future: np.ndarray | None = None,
    *,
    future_humidity_pct: np.ndarray | None = None,
    horizon_s: int = HORIZON_S,
) -> Windows:
    """A window for each prepared row that ends 12 complete ones with no gap between them.

    ``future`` has each row's forecast, as rows by channels by steps, and ``future_humidity_pct``
    as rows by steps.
    """
    if future is None:
        future = np.full((len(rows), CLASS, HORIZON_STEPS), np.nan, np.float32)
    if future_humidity_pct is None:
        future_humidity_pct = np.full((len(rows), HORIZON_STEPS), np.nan)
    forecast = Air(future[:, TEMPERATURE], future[:, WIND], future_humidity_pct)
    compared = Columns.of(rows).assign(**reference._residuals(rows, witnesses=False))
    series = np.vstack(
        [channels_of(rows, reference), past_classes(compared), *_shortfalls(compared)]
    ).astype(np.float32)
    time, length, label = (
        seconds(rows["timestamp"]),
        np.asarray(rows["interval_s"]),
        labels_of(rows),
    )
    unbroken = held_s(np.isfinite(series.sum(axis=0)), np.ones(len(rows), int), gap_hours(rows) > 0)
    ends = np.flatnonzero(unbroken >= WINDOW_ROWS)
    shortfall_kw = values(compared, "expected_kw") - values(rows, "power_kw")
    return Windows(
        stamp=time[ends],
        past=_last_rows(series, ends),
        future=future[ends].astype(np.float32),
        now=label[ends],
        ahead=_ahead(label, time, length, horizon_s)[ends],
        unmarked=unmarked(rows)[ends],
        shortfall_kwh=(shortfall_kw * length / 3600)[ends],
        weight=np.ones(len(ends)),
        moisture=_moisture(rows, forecast, horizon_s, ends),
    )


def thinned(windows: Windows, most: int, seed: int) -> Windows:
    """The labelled windows, with at most ``most`` each of iced, frosty and other ones,
    reweighted."""
    known = windows[np.isfinite(windows.now) & np.isfinite(windows.ahead) & windows.unmarked]
    kind = np.where(known.ahead == 1, 0, np.where(known.past[:, TEMPERATURE, -1] < 3, 1, 2))
    counts, random = np.bincount(kind, minlength=3), np.random.default_rng(seed)
    odds = np.minimum(1, np.array([most, most, most / 4]) / np.maximum(counts, 1))[kind]
    known.weight = known.weight / odds
    return known[random.random(len(known)) < odds]
