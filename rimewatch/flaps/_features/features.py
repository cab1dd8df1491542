"""The manual features of a load recording, as each blade in turn sees them."""

from typing import NamedTuple

import numpy as np

from rimewatch.errors import InputError
from rimewatch.flaps._features.signals import BLADE_OFFSETS_RAD, Signals
from rimewatch.flaps.channels import OPERATION, TOWER
from rimewatch.recordings.recording import Recording

# These guard the arithmetic and decide nothing. Features are stored when a file is read, so a
# change here would make new recordings unlike the stored ones.

#: Floors under divisors, for a rotor that stands or idles.
_MIN_SPEED_RPM = 0.1
MIN_SPEED_SQUARED_RPM2 = 0.1
_MIN_TORQUE_KW_PER_RPM = 1
MIN_THRUST_KNM = 1
#: A once-per-revolution wave is fitted only where the azimuth covers about a whole turn.
_MIN_AZIMUTH_RANGE_RAD = 6
#: The power of a Hann window that softens a recording's ends, and keeps most of its weight.
_TAPER_POWER = 0.25
#: Added to each regressor's variance, because pitch is constant under rated wind.
_RIDGE_VARIANCE = 1e-2
#: catch22 is slow on long series, so they are thinned to about this length.
_CATCH22_SAMPLES = 600
_CATCH22_FEATURES = 22


class _Statistics(NamedTuple):
    mean: float
    std: float
    min: float
    max: float
    range: float
    absmax: float


class _Responses(NamedTuple):
    thrust_by_torque: float
    thrust_by_pitch: float
    thrust_by_speed: float
    torque_per_speed: float


MOMENTS = ("flapwise", "edgewise")
#: The three blades as one of them sees them.
ROLES = ("own", "next", "last")
PAIRS = (("own", "next"), ("next", "last"), ("last", "own"))
_SIGNALS = [
    *OPERATION,
    *(f"{moment}_{role}" for moment in MOMENTS for role in ROLES),
    *TOWER,
    "tilt",
    "yaw",
]
_DIFFERENCES = [
    (moment, statistic, one, other)
    for moment in MOMENTS
    for statistic in ("mean", "absmax")
    for one, other in PAIRS
]
RESPONSES = list(_Responses._fields)
#: Stored features and models rely on this order.
NAMES = [
    *(f"{signal}_{statistic}" for signal in _SIGNALS for statistic in _Statistics._fields),
    *("{}_{}_{}_minus_{}".format(*difference) for difference in _DIFFERENCES),
    "flapwise_excess",
    "edgewise_excess",
    "flapwise_excess_share",
    "flapwise_excess_per_speed",
    "flapwise_per_speed",
    "flapwise_per_torque",
    *RESPONSES,
    "flapwise_excess_slope",
    "air_density_kg_m3",
    "command",
    "others_command",
]


def require_aeon() -> None:
    from importlib.util import find_spec

    if find_spec("aeon") is None:
        raise InputError("MiniRocket and catch22 need the extra: pip install '.[flaps]'")


def manual_features(recording: Recording, catch22: bool = False) -> np.ndarray:
    """Six statistics of each signal, the differences between blades, and the Coleman moments.

    Parameters
    ----------
    recording
        With the channels ``CHANNELS``, in the units that their names end in.
    catch22
        Whether to add the 22 features of Lubba and others (2019) for each signal.

    Returns
    -------
    Blades by ``NAMES``, and then any catch22 features. NaN where a channel is absent.

    Notes
    -----
    Beyond the paper's: a blade's mean moment without its once-per-revolution part, which a broken
    last turn would leave in it; its excess over the other two; and how thrust follows torque.

    References
    ----------
    Gamberini and Abdallah (2024), section 3.2.1.
    """
    signals = Signals.of(recording.samples.astype(float))
    series = _series(signals)
    statistics = {name: _statistics(values) for name, values in series.items()}
    for name, mean_knm in _level_means(signals).items():
        statistics[name] = statistics[name]._replace(mean=mean_knm)
    further = _catch22(series) if catch22 else {name: np.zeros(0) for name in series}

    rpm = signals.rotor_speed_rpm
    speed_squared = max((rpm**2).mean(), MIN_SPEED_SQUARED_RPM2)
    torque = (signals.power_kw / np.maximum(rpm, _MIN_SPEED_RPM)).mean()
    thrust_knm = np.mean([statistics[f"flapwise_{blade}"].mean for blade in range(3)])
    of_rotor = {
        "flapwise_per_speed": thrust_knm / speed_squared,
        "flapwise_per_torque": thrust_knm / max(torque, _MIN_TORQUE_KW_PER_RPM),
        "air_density_kg_m3": recording.details.get("air_density_kg_m3", np.nan),
        **_responses(signals)._asdict(),
    }
    slopes = _excess_slopes(signals)
    commands = signals.commands.mean(axis=1)

    rows = []
    for blade in range(3):
        sources = _sources(blade)
        seen = {signal: statistics[source] for signal, source in sources.items()}
        excess_knm = _excess_knm(seen, "flapwise")
        features = {
            **of_rotor,
            **_paper_features(seen),
            "flapwise_excess": excess_knm,
            "edgewise_excess": _excess_knm(seen, "edgewise"),
            "flapwise_excess_share": excess_knm / max(abs(float(thrust_knm)), MIN_THRUST_KNM),
            "flapwise_excess_per_speed": excess_knm / speed_squared,
            "flapwise_excess_slope": slopes[blade],
            "command": commands[blade],
            "others_command": np.delete(commands, blade).mean(),
        }
        named = [features[name] for name in NAMES]
        rows.append(np.concatenate([named, *(further[source] for source in sources.values())]))
    return np.array(rows)


def columns(features: np.ndarray, *names: str) -> np.ndarray:
    """The features of these names, along the last axis."""
    return features[..., [NAMES.index(name) for name in names]]


def _series(signals: Signals) -> dict[str, np.ndarray]:
    """Every series that gets statistics. Blades are numbered from 0."""
    tilt_knm, yaw_knm = _coleman(signals)
    return {
        "pitch_deg": signals.pitch_deg,
        "rotor_speed_rpm": signals.rotor_speed_rpm,
        "power_kw": signals.power_kw,
        **_moments(signals),
        **dict(zip(TOWER, signals.tower_ms2, strict=True)),
        "tilt": tilt_knm,
        "yaw": yaw_knm,
    }


def _moments(signals: Signals) -> dict[str, np.ndarray]:
    flapwise = {f"flapwise_{blade}": knm for blade, knm in enumerate(signals.flapwise_knm)}
    edgewise = {f"edgewise_{blade}": knm for blade, knm in enumerate(signals.edgewise_knm)}
    return flapwise | edgewise


def _sources(blade: int) -> dict[str, str]:
    """For each of ``_SIGNALS``, the series that it is to this blade."""
    by_role = {
        f"{moment}_{role}": f"{moment}_{(blade + ahead) % 3}"
        for moment in MOMENTS
        for ahead, role in enumerate(ROLES)
    }
    return {signal: by_role.get(signal, signal) for signal in _SIGNALS}


def _statistics(values: np.ndarray) -> _Statistics:
    low = values.min()
    high = values.max()
    return _Statistics(
        mean=values.mean(),
        std=values.std(),
        min=low,
        max=high,
        range=high - low,
        absmax=np.maximum(high, -low),
    )


def _paper_features(seen: dict[str, _Statistics]) -> dict[str, float]:
    features = {
        f"{signal}_{statistic}": value
        for signal, statistics in seen.items()
        for statistic, value in statistics._asdict().items()
    }
    for moment, statistic, one, other in _DIFFERENCES:
        features[f"{moment}_{statistic}_{one}_minus_{other}"] = (
            features[f"{moment}_{one}_{statistic}"] - features[f"{moment}_{other}_{statistic}"]
        )
    return features


def _excess_knm(seen: dict[str, _Statistics], moment: str) -> float:
    """A blade's mean moment over that of the other two."""
    others_knm = (seen[f"{moment}_next"].mean + seen[f"{moment}_last"].mean) / 2
    return seen[f"{moment}_own"].mean - others_knm


def _level_means(signals: Signals) -> dict[str, float]:
    """Each root moment's constant in a fit with a once-per-revolution wave, in kNm."""
    moments = _moments(signals)
    azimuth_rad = np.radians(signals.azimuth_deg)
    if np.isnan(azimuth_rad).any() or np.ptp(azimuth_rad) < _MIN_AZIMUTH_RANGE_RAD:
        return {name: knm.mean() for name, knm in moments.items()}
    regressors = np.array([np.ones(len(azimuth_rad)), np.cos(azimuth_rad), np.sin(azimuth_rad)])
    weighted = regressors * np.hanning(len(azimuth_rad) + 2)[1:-1] ** _TAPER_POWER
    moments_knm = np.array(list(moments.values()))
    constants, _, _ = np.linalg.pinv(weighted @ regressors.T) @ weighted @ moments_knm.T
    return dict(zip(moments, constants, strict=True))


def _coleman(signals: Signals) -> tuple[np.ndarray, np.ndarray]:
    """The tilt and yaw moment on the hub in kNm, by the Coleman transformation.

    They are 2/3 of the sum of M cos(azimuth) and of M sin(azimuth) over the blades, where M is the
    root moment out of the rotor's plane. An absent edgewise moment counts as zero.

    References
    ----------
    Bir (2008), as Gamberini and Abdallah (2024) apply it in section 3.2.1.
    """
    pitch_rad = np.radians(signals.pitch_deg)
    edgewise_knm = np.nan_to_num(signals.edgewise_knm)
    out_of_plane_knm = signals.flapwise_knm * np.cos(pitch_rad) - edgewise_knm * np.sin(pitch_rad)
    blade_rad = np.radians(signals.azimuth_deg) + BLADE_OFFSETS_RAD[:, None]
    tilt_knm = 2 / 3 * (out_of_plane_knm * np.cos(blade_rad)).sum(axis=0)
    yaw_knm = 2 / 3 * (out_of_plane_knm * np.sin(blade_rad)).sum(axis=0)
    return tilt_knm, yaw_knm


def _responses(signals: Signals) -> _Responses:
    """How the rotor's thrust follows its aerodynamic torque, pitch and speed from gust to gust."""
    pitch_rad = np.radians(signals.pitch_deg)
    flapwise_knm = signals.flapwise_knm.mean(axis=0)
    edgewise_knm = np.nan_to_num(signals.edgewise_knm.mean(axis=0))
    thrust_knm = flapwise_knm * np.cos(pitch_rad) - edgewise_knm * np.sin(pitch_rad)
    torque_knm = flapwise_knm * np.sin(pitch_rad) + edgewise_knm * np.cos(pitch_rad)
    speed_squared = signals.rotor_speed_rpm**2
    regressors = np.array([torque_knm, signals.pitch_deg, speed_squared])
    regressors -= regressors.mean(axis=1, keepdims=True)
    ridge = _RIDGE_VARIANCE * len(thrust_knm) * np.eye(len(regressors))
    by_torque, by_pitch, by_speed = np.linalg.solve(
        regressors @ regressors.T + ridge, regressors @ thrust_knm
    )
    return _Responses(
        thrust_by_torque=by_torque,
        thrust_by_pitch=by_pitch,
        thrust_by_speed=by_speed,
        torque_per_speed=torque_knm.mean() / max(speed_squared.mean(), MIN_SPEED_SQUARED_RPM2),
    )


def _excess_slopes(signals: Signals) -> np.ndarray:
    """How each blade's excess grows with rotor speed squared, which no gauge's zero changes."""
    speed_squared = signals.rotor_speed_rpm**2
    centred = speed_squared - speed_squared.mean()
    azimuth_rad = np.nan_to_num(np.radians(signals.azimuth_deg))
    waves = [wave(order * azimuth_rad) for wave in (np.cos, np.sin) for order in (1, 2)]
    regressors = np.array(
        [centred, np.ones(len(centred)), *waves, *(centred * wave for wave in waves)]
    )
    # The excess over the other two blades is 3/2 of that over the mean of all three.
    excess_knm = 1.5 * (signals.flapwise_knm - signals.flapwise_knm.mean(axis=0))
    slopes, *_ = np.linalg.pinv(regressors @ regressors.T) @ regressors @ excess_knm.T
    return slopes


def _catch22(series: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Each series' features: 0 for a constant one, and NaN for one with a gap."""
    require_aeon()
    from aeon.transformations.collection.feature_based import Catch22

    samples = np.array(list(series.values()))
    complete = np.isfinite(samples).all(axis=1)
    varying = complete & (np.ptp(samples, axis=1) > 0)
    thinned = samples[varying, None, :: max(1, samples.shape[1] // _CATCH22_SAMPLES)]
    features = np.full((len(samples), _CATCH22_FEATURES), np.nan)
    features[complete] = 0
    features[varying] = Catch22(replace_nans=True).fit_transform(np.ascontiguousarray(thinned))
    return dict(zip(series, features, strict=True))
