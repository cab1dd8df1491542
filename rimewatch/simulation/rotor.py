"""A reduced-order 5 MW turbine: rigid blades, one tower mode each way, torque and pitch control.

Many runs are stepped at once. Each blade feels the wind at three quarters of its radius, and its
loads are steady ones from ``aerodynamics``. Masses and gains are those of the NREL 5 MW turbine.
"""

import numpy as np
import pandas as pd

from rimewatch.flaps.channels import CHANNELS
from rimewatch.recordings.recording import Recording
from rimewatch.simulation.aerodynamics import PITCHES_DEG, RADIUS_M, TIP_SPEED_RATIOS, load_table

RATE_HZ = 5.0
_DT, _SETTLING_S = 1 / RATE_HZ, 60
_HUB_M, _FELT_M, _TILT_DEG = 90.0, 0.75 * RADIUS_M, 5.0
_INERTIA, _BLADE_MOMENT_KG_M, _ICE_ARM_M, _GRAVITY = 43.8e6, 363_000.0, 45.0, 9.81
_RATED_SPEED, _RATED_TORQUE, _TORQUE_GAIN, _EFFICIENCY = 1.2671, 4.18e6, 2.13e6, 0.944
_CUT_IN_SPEED, _FRICTION = 0.72, 8e4
_PITCH_P, _PITCH_I, _PITCH_KNEE, _PITCH_RATE = 1.83, 0.783, 0.11, np.radians(8)
#: Before startup the controller sets, by tip-speed ratio, the pitch that gives the most torque.
_IDLING_RATIOS, _IDLING_PITCHES = (0, 2, 4, 6), np.radians([30, 15, 5, 0])
_TOWER_KG, _TOWER_RAD_S, _TOWER_DAMPING = 404e3, 2 * np.pi * 0.32, 0.01
#: Turbulence: the share of its variance, and its length in metres. The first two parts cover the
#: rotor; the pairs after them vary once, twice and four times round it.
_EDDIES = np.array(
    [(0.45, 450), (0.12, 60), (0.22, 150), (0.22, 150), (0.08, 60), (0.08, 60), *[(0.03, 20)] * 2]
)
#: Gauges as just calibrated: each run's gain and zero, and noise.
GAIN_SPREAD, ZERO_SPREAD_KNM, _NOISE_KNM, _NOISE_MS2 = 0.002, 2.0, 5.0, 0.005
#: Of the air's density as a thermometer and a barometer give it.
_DENSITY_SPREAD = 0.005


def simulate_runs(
    weather: pd.DataFrame,
    seed: int,
    flaps: np.ndarray | float = 0.0,
    commands: np.ndarray | float = 0.0,
    ice_kg: np.ndarray | float = 0.0,
    idling: bool = False,
    seconds: float = 600,
    sensor_error: float = 1,
    sensor_seed: int | None = None,
) -> list[Recording]:
    """One recording for each row of ``inflow.draw_weather``, with the channels ``CHANNELS``.

    ``flaps`` (how far each is really out, 0 to 1), ``commands`` and ``ice_kg`` are runs by blades.
    ``sensor_error`` scales the gauges' errors of calibration, which ``sensor_seed`` repeats.
    """
    random, shape = np.random.default_rng(seed), (len(weather), 3)
    flaps, commands, ice_kg = (
        np.broadcast_to(np.asarray(x, float), shape) for x in (flaps, commands, ice_kg)
    )
    true = _run(weather, random, flaps, ice_kg, idling, round(seconds * RATE_HZ))
    measured = np.concatenate(
        [true, np.repeat(commands[:, :, None], true.shape[2], axis=2).astype(np.float32)], axis=1
    )
    gauges, towers = measured[:, 3:9], measured[:, 9:11]
    errors = random if sensor_seed is None else np.random.default_rng(sensor_seed)
    gauges *= 1 + sensor_error * GAIN_SPREAD * errors.standard_normal((len(weather), 6, 1))
    gauges += sensor_error * ZERO_SPREAD_KNM * errors.standard_normal((len(weather), 6, 1))
    gauges += _NOISE_KNM * random.standard_normal(gauges.shape, np.float32)
    towers += _NOISE_MS2 * random.standard_normal(towers.shape, np.float32)
    densities = weather["density_kg_m3"].to_numpy() * random.normal(
        1, _DENSITY_SPREAD, len(weather)
    )
    return [
        Recording(
            f"simulated {seed}-{n}",
            list(CHANNELS),
            samples,
            RATE_HZ,
            details={"wind_speed_ms": float(wind), "air_density_kg_m3": float(densities[n])},
        )
        for n, (samples, wind) in enumerate(zip(measured, weather["wind_speed_ms"], strict=True))
    ]


def _look_up(
    tables: np.ndarray, which: np.ndarray, ratio: np.ndarray, pitch: np.ndarray
) -> np.ndarray:
    """Linear in both; the last axis is that of ``load_table``."""
    x = np.clip(ratio / TIP_SPEED_RATIOS[1], 0, len(TIP_SPEED_RATIOS) - 1.001)
    y = np.clip(np.degrees(pitch) / PITCHES_DEG[1], 0, len(PITCHES_DEG) - 1.001)[:, None]
    i, j = x.astype(int), y.astype(int)
    at, dx, dy = (
        (which * len(TIP_SPEED_RATIOS) + i) * len(PITCHES_DEG) + j,
        (x - i)[..., None],
        (y - j)[..., None],
    )
    near, far = (
        tables.take(row, axis=0) * (1 - dy) + tables.take(row + 1, axis=0) * dy
        for row in (at, at + len(PITCHES_DEG))
    )
    return near + dx * (far - near)


def _generator_torque(speed: np.ndarray, pitch: np.ndarray) -> np.ndarray:
    """None under cut-in, then the optimal curve with a ramp at each end, and rated while
    pitched."""
    optimal = np.minimum(_TORQUE_GAIN * speed**2, _RATED_TORQUE * (speed - _CUT_IN_SPEED) / 0.5)
    torque = np.maximum(optimal, _RATED_TORQUE * (1 - 10 * (1 - speed / (0.99 * _RATED_SPEED))))
    return np.where(pitch > np.radians(1), _RATED_TORQUE, np.clip(torque, 0, _RATED_TORQUE))


def _run(
    weather: pd.DataFrame,
    random: np.random.Generator,
    flaps: np.ndarray,
    ice_kg: np.ndarray,
    idling: bool,
    steps: int,
) -> np.ndarray:
    """Runs by the first twelve channels by time."""
    states, which = np.unique(
        np.stack([flaps.ravel(), ice_kg.ravel()], axis=1), axis=0, return_inverse=True
    )
    tables, which = (
        np.concatenate([load_table(*state).reshape(-1, 4) for state in states.tolist()]),
        which.reshape(flaps.shape),
    )
    mean, gusts, shear, density = (
        weather[[c]].to_numpy()
        for c in ("wind_speed_ms", "turbulence_ms", "shear", "density_kg_m3")
    )
    yaw, upflow = (
        np.radians(weather[["yaw_deg"]].to_numpy()),
        np.radians(weather[["upflow_deg"]].to_numpy() + _TILT_DEG),
    )
    memory, size = np.exp(-_DT * mean / _EDDIES[:, 1]), gusts * np.sqrt(_EDDIES[:, 0])
    eddies, kick = size * random.standard_normal(size.shape), size * np.sqrt(1 - memory**2)
    moment_kg_m = _BLADE_MOMENT_KG_M + ice_kg * _ICE_ARM_M
    inertia, places = _INERTIA + ice_kg.sum(axis=1) * _ICE_ARM_M**2, np.arange(3) * 2 * np.pi / 3
    speed = np.minimum(7.5 * mean[:, 0] / RADIUS_M, _RATED_SPEED)
    pitch = (
        np.zeros(len(mean))
        if idling
        else np.radians(3.6 * np.maximum(mean[:, 0] - 11.4, 0) ** 0.72)
    )
    azimuth, filtered, integral = (
        random.uniform(0, 2 * np.pi, len(mean)),
        speed.copy(),
        pitch.copy(),
    )
    sway, swing = np.zeros((2, 2, len(mean)))
    recorded = np.zeros((steps, 12, len(mean)), np.float32)
    for step in range(-round(_SETTLING_S * RATE_HZ), steps):
        eddies = memory * eddies + kick * random.standard_normal(size.shape)
        angle = azimuth[:, None] + places
        cos, sin = np.cos(angle), np.sin(angle)
        e = eddies.T[:, :, None]
        wind = (
            mean * (1 + _FELT_M / _HUB_M * cos) ** shear * np.cos(yaw) * np.cos(upflow)
            - swing[0, :, None]
        )
        wind = np.maximum(
            wind
            + e[0]
            + e[1]
            + e[2] * cos
            + e[3] * sin
            + e[4] * (cos**2 - sin**2)
            + e[5] * 2 * sin * cos
            + e[6] * np.cos(4 * angle)
            + e[7] * np.sin(4 * angle),
            0.1,
        )
        # Skewed inflow meets the blade head-on for half of each turn.
        sweep = speed[:, None] * RADIUS_M + mean * (yaw * cos + upflow * sin) / 0.75
        loads = _look_up(tables, which, sweep / wind, pitch) * (0.5 * density * wind**2)[..., None]
        weight = _GRAVITY * moment_kg_m * sin
        leaning = _GRAVITY * moment_kg_m * np.sin(np.radians(_TILT_DEG))
        out_of_plane, in_plane = loads[..., 1] + leaning, loads[..., 2] + weight
        generator = np.zeros(len(mean)) if idling else _generator_torque(filtered, pitch)
        # Unequal blades, and unequal ice, pull the hub sideways.
        sideways = ((loads[..., 3] / _FELT_M) * cos + moment_kg_m * speed[:, None] ** 2 * sin).sum(
            axis=1
        )
        shaking = np.array([loads[..., 0].sum(axis=1), sideways]) / _TOWER_KG - _TOWER_RAD_S * (
            _TOWER_RAD_S * sway + 2 * _TOWER_DAMPING * swing
        )
        if step >= 0:
            turned = np.cos(pitch)[:, None], np.sin(pitch)[:, None]
            recorded[step, :3] = (
                np.degrees(pitch),
                speed * 30 / np.pi,
                _EFFICIENCY * generator * speed / 1e3,
            )
            recorded[step, 3:6] = (out_of_plane * turned[0] + in_plane * turned[1]).T / 1e3
            recorded[step, 6:9] = (in_plane * turned[0] - out_of_plane * turned[1]).T / 1e3
            recorded[step, 9:11], recorded[step, 11] = shaking, np.degrees(azimuth) % 360
        # While it settles, the tower is damped heavily, so that no start-up ringing is recorded.
        swing = (swing + _DT * shaking) * (0.9 if step < -100 else 1)
        sway += _DT * swing
        speed = np.maximum(
            speed
            + _DT
            * ((loads[..., 3] + weight).sum(axis=1) - generator - _FRICTION * speed * idling)
            / inertia,
            0,
        )
        azimuth, filtered = azimuth + _DT * speed, filtered + 0.27 * (speed - filtered)
        if idling:
            pitch = np.interp(filtered * RADIUS_M / mean[:, 0], _IDLING_RATIOS, _IDLING_PITCHES)
        else:
            error = (filtered - _RATED_SPEED) / (1 + pitch / _PITCH_KNEE)
            integral = np.clip(integral + _DT * _PITCH_I * error, 0, np.radians(PITCHES_DEG[-1]))
            pitch = pitch + np.clip(
                np.maximum(integral + _PITCH_P * error, 0) - pitch,
                -_PITCH_RATE * _DT,
                _PITCH_RATE * _DT,
            )
    return recorded.transpose(2, 1, 0)
