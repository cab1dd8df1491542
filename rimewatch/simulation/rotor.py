"""A reduced-order 5 MW turbine: rigid blades, one tower mode each way, torque and pitch control.

Many runs are stepped at once. Each blade feels the wind at three quarters of its radius, and its
loads are steady ones from ``aerodynamics``. Masses and gains are those of the NREL 5 MW turbine
(Jonkman and others 2009).
"""

import numpy as np
import pandas as pd

from rimewatch.flaps._features.signals import BLADE_OFFSETS_RAD, Signals, rows_of
from rimewatch.flaps.channels import CHANNELS, EDGEWISE, FLAPWISE, TOWER
from rimewatch.recordings.recording import Recording
from rimewatch.simulation._parts import turbine_differences
from rimewatch.simulation._parts.rotor import (
    FELT_RADIUS_M,
    RATE_HZ,
    SHAFT_TILT_DEG,
    STEP_S,
    Blades,
    Controller,
    Tower,
    Wind,
    steady_speed_rad_s,
)
from rimewatch.simulation._parts.turbine_differences import PITCH_ERROR_DEG, Differences
from rimewatch.simulation.aerodynamics import RADIUS_M

_GRAVITY_MS2 = 9.81
#: Of rotor and generator, about the slow shaft.
_INERTIA_KG_M2 = 43.8e6
#: A clean blade's first moment of mass.
_BLADE_MOMENT_KG_M = 363_000.0
_ICE_RADIUS_M = 45.0
_GENERATOR_EFFICIENCY = 0.944
_IDLING_FRICTION_NM_S = 8e4

#: Simulated before the recording starts, for the controller to find its operating point.
_SETTLING_S = 60
#: Early in the settling the tower keeps only this share of its speed at each step, so that no
#: start-up ringing is recorded. For the last seconds it swings freely.
_SETTLING_SPEED_KEPT = 0.9
_FREE_SETTLING_S = 20

# The released names.
GAIN_SPREAD = turbine_differences.GAIN_SPREAD
ZERO_SPREAD_KNM = turbine_differences.ZERO_SPREAD_KNM

_GAUGE_NOISE_KNM = 5.0
_ACCELEROMETER_NOISE_MS2 = 0.005
#: Of the air's density as a thermometer and a barometer give it, as a share.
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
    turbines: np.ndarray | int = 0,
    pitch_error_deg: float = PITCH_ERROR_DEG,
) -> list[Recording]:
    """One recording for each row of ``inflow.draw_weather``, with the channels ``CHANNELS``.

    ``flaps`` (how far each is really out, 0 to 1), ``commands`` and ``ice_kg`` are runs by blades.

    ``turbines`` numbers each run's turbine. Runs with the same number and ``sensor_seed`` share
    their errors of pitch, blade mass, gauge gain and zero, also from call to call.
    ``pitch_error_deg`` bounds the first, and ``sensor_error`` scales the last two.
    """

    def by_blade(values: np.ndarray | float) -> np.ndarray:
        return np.broadcast_to(np.asarray(values, float), (len(weather), 3))

    random = np.random.default_rng(seed)
    steps = round(seconds * RATE_HZ)
    numbers = np.broadcast_to(turbines, len(weather))
    differences = Differences.draw(numbers, sensor_seed or 0, pitch_error_deg, sensor_error)
    runs = _run(
        weather,
        random,
        differences,
        by_blade(flaps),
        by_blade(commands),
        by_blade(ice_kg),
        idling,
        steps,
    )
    _add_sensor_errors(runs, differences, random)
    density_error = random.normal(1, _DENSITY_SPREAD, len(weather))
    density_kg_m3 = weather["density_kg_m3"].to_numpy() * density_error
    return [
        Recording(
            f"simulated {seed}-{n}",
            list(CHANNELS),
            runs[n],
            RATE_HZ,
            details={"wind_speed_ms": float(wind_ms), "air_density_kg_m3": float(density_kg_m3[n])},
        )
        for n, wind_ms in enumerate(weather["wind_speed_ms"])
    ]


def _add_sensor_errors(
    runs: np.ndarray, differences: Differences, noise: np.random.Generator
) -> None:
    gauges = rows_of([*FLAPWISE, *EDGEWISE])
    moments_knm = runs[:, gauges]
    moments_knm *= differences.gain[:, :, None]
    moments_knm += differences.zero_knm[:, :, None]
    moments_knm += _GAUGE_NOISE_KNM * noise.standard_normal(moments_knm.shape, np.float32)
    runs[:, gauges] = moments_knm

    tower_ms2 = runs[:, rows_of(TOWER)]
    tower_ms2 += _ACCELEROMETER_NOISE_MS2 * noise.standard_normal(tower_ms2.shape, np.float32)
    runs[:, rows_of(TOWER)] = tower_ms2


def _run(
    weather: pd.DataFrame,
    random: np.random.Generator,
    differences: Differences,
    flaps: np.ndarray,
    commands: np.ndarray,
    ice_kg: np.ndarray,
    idling: bool,
    steps: int,
) -> np.ndarray:
    """Runs by ``CHANNELS`` by time, as perfect sensors would show them."""
    runs = len(weather)
    mean_wind_ms = weather["wind_speed_ms"].to_numpy()
    wind = Wind(weather, random)
    blades = Blades(flaps, ice_kg)
    tower = Tower(runs)
    controller = Controller(mean_wind_ms, idling)

    moment_kg_m = _BLADE_MOMENT_KG_M * differences.mass_factor + ice_kg * _ICE_RADIUS_M
    inertia_kg_m2 = _INERTIA_KG_M2 + ice_kg.sum(axis=1) * _ICE_RADIUS_M**2
    leaning_nm = _GRAVITY_MS2 * moment_kg_m * np.sin(np.radians(SHAFT_TILT_DEG))
    friction_nm_s = _IDLING_FRICTION_NM_S if idling else 0.0

    speed_rad_s = steady_speed_rad_s(mean_wind_ms)
    azimuth_rad = random.uniform(0, 2 * np.pi, runs)
    recorded = np.zeros((steps, len(CHANNELS), runs), np.float32)
    for step in range(-round(_SETTLING_S * RATE_HZ), steps):
        wind.advance()
        blade_rad = azimuth_rad[:, None] + BLADE_OFFSETS_RAD
        wind_ms = wind.axial_ms(blade_rad, tower.fore_aft_speed_ms)
        tip_speed_ms = speed_rad_s[:, None] * RADIUS_M + wind.added_tip_speed_ms(blade_rad)
        pressure_pa = 0.5 * wind.density_kg_m3 * wind_ms**2
        blade_pitch_rad = controller.pitch_rad[:, None] + differences.pitch_rad
        loads = blades.loads(tip_speed_ms / wind_ms, blade_pitch_rad, pressure_pa)
        weight_nm = _GRAVITY_MS2 * moment_kg_m * np.sin(blade_rad)
        generator_nm = controller.generator_torque_nm()

        # Unequal blades, and unequal ice, pull the hub sideways.
        driving_n = loads.torque_nm / FELT_RADIUS_M * np.cos(blade_rad)
        centrifugal_n = moment_kg_m * speed_rad_s[:, None] ** 2 * np.sin(blade_rad)
        sideways_n = (driving_n + centrifugal_n).sum(axis=1)
        tower_ms2 = tower.acceleration_ms2(loads.thrust_n.sum(axis=1), sideways_n)

        if step >= 0:
            flapwise_nm, edgewise_nm = _in_blade_axes(
                out_of_plane_nm=loads.out_of_plane_nm + leaning_nm,
                in_plane_nm=loads.in_plane_nm + weight_nm,
                pitch_rad=blade_pitch_rad,
            )
            recorded[step] = Signals(
                pitch_deg=np.degrees(controller.pitch_rad),
                rotor_speed_rpm=speed_rad_s * 30 / np.pi,
                power_kw=_GENERATOR_EFFICIENCY * generator_nm * speed_rad_s / 1e3,
                flapwise_knm=flapwise_nm.T / 1e3,
                edgewise_knm=edgewise_nm.T / 1e3,
                tower_ms2=tower_ms2,
                azimuth_deg=np.degrees(azimuth_rad) % 360,
                commands=commands.T,
            ).samples()

        damped = step < -_FREE_SETTLING_S * RATE_HZ
        tower.advance(tower_ms2, _SETTLING_SPEED_KEPT if damped else 1)
        rotor_nm = (loads.torque_nm + weight_nm).sum(axis=1)
        net_nm = rotor_nm - generator_nm - friction_nm_s * speed_rad_s
        speed_rad_s = np.maximum(speed_rad_s + STEP_S * net_nm / inertia_kg_m2, 0)
        azimuth_rad = azimuth_rad + STEP_S * speed_rad_s
        controller.advance(speed_rad_s)
    return np.ascontiguousarray(recorded.transpose(2, 1, 0))


def _in_blade_axes(
    out_of_plane_nm: np.ndarray, in_plane_nm: np.ndarray, pitch_rad: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The flapwise and edgewise moment: the gauges turn with the blade as it pitches."""
    cos = np.cos(pitch_rad)
    sin = np.sin(pitch_rad)
    return out_of_plane_nm * cos + in_plane_nm * sin, in_plane_nm * cos - out_of_plane_nm * sin
