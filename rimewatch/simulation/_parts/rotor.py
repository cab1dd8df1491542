"""The parts of the rotor simulator: wind, blades, tower and controller.

Arrays have a row for each run, and where it applies a column for each blade. Masses and gains are
those of the NREL 5 MW turbine (Jonkman and others 2009).
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from rimewatch.simulation.aerodynamics import PITCHES_DEG, RADIUS_M, TIP_SPEED_RATIOS, load_table

RATE_HZ = 5.0
STEP_S = 1 / RATE_HZ

#: A blade feels the wind at this share of its radius.
_FELT_SHARE = 0.75
FELT_RADIUS_M = _FELT_SHARE * RADIUS_M
_HUB_HEIGHT_M = 90.0
SHAFT_TILT_DEG = 5.0
#: Loads are looked up by tip speed over wind, so the wind must stay above zero.
_MIN_WIND_MS = 0.1

_TOWER_MASS_KG = 404e3
_TOWER_FREQUENCY_RAD_S = 2 * np.pi * 0.32
_TOWER_DAMPING_RATIO = 0.01

_CUT_IN_SPEED_RAD_S = 0.72
_RATED_SPEED_RAD_S = 1.2671
_RATED_WIND_MS = 11.4
_RATED_TORQUE_NM = 4.18e6
_OPTIMAL_TIP_SPEED_RATIO = 7.5
#: Torque over speed squared, which holds the optimal tip-speed ratio.
_TORQUE_GAIN_NM_S2 = 2.13e6
#: The ramp from cut-in would reach rated torque after this much more speed.
_CUT_IN_RAMP_RAD_S = 0.5
#: The ramp to rated torque ends at this share of rated speed, and is this steep in shares of rated.
_RATED_RAMP_END = 0.99
_RATED_RAMP_SLOPE = 10
#: Beyond this pitch the wind is above rated, and the torque stays rated.
_PITCHED_RAD = np.radians(1)
_PITCH_PROPORTIONAL_GAIN_S = 1.83
_PITCH_INTEGRAL_GAIN = 0.783
#: The gains are halved at this pitch, because the rotor answers more strongly there.
_PITCH_KNEE_RAD = 0.11
_MAX_PITCH_RATE_RAD_S = np.radians(8)
#: Of the newest speed in the controller's low-pass filter: a corner at 0.25 Hz.
_SPEED_FILTER_WEIGHT = 0.27
#: Before startup the controller sets, by tip-speed ratio, the pitch that gives the most torque.
_IDLING_TIP_SPEED_RATIOS = (0, 2, 4, 6)
_IDLING_PITCHES_RAD = np.radians([30, 15, 5, 0])


class _Eddy(NamedTuple):
    variance_share: float
    length_m: float


#: Turbulence. Two parts cover the rotor; the others vary once, twice and four times round it.
_EDDIES = {
    "slow": _Eddy(0.45, 450),
    "fast": _Eddy(0.12, 60),
    "cos_1p": _Eddy(0.22, 150),
    "sin_1p": _Eddy(0.22, 150),
    "cos_2p": _Eddy(0.08, 60),
    "sin_2p": _Eddy(0.08, 60),
    "cos_4p": _Eddy(0.03, 20),
    "sin_4p": _Eddy(0.03, 20),
}


class Wind:
    """A sheared and skewed mean wind, and eddies that are each an AR(1) series."""

    def __init__(self, weather: pd.DataFrame, random: np.random.Generator) -> None:
        self.mean_ms = weather[["wind_speed_ms"]].to_numpy()
        self.density_kg_m3 = weather[["density_kg_m3"]].to_numpy()
        self._shear = weather[["shear"]].to_numpy()
        self._yaw_rad = np.radians(weather[["yaw_deg"]].to_numpy())
        self._upflow_rad = np.radians(weather[["upflow_deg"]].to_numpy() + SHAFT_TILT_DEG)
        self._random = random

        shares = np.array([eddy.variance_share for eddy in _EDDIES.values()])
        lengths_m = np.array([eddy.length_m for eddy in _EDDIES.values()])
        deviation_ms = weather[["turbulence_ms"]].to_numpy() * np.sqrt(shares)
        self._memory = np.exp(-STEP_S * self.mean_ms / lengths_m)
        self._shock_ms = deviation_ms * np.sqrt(1 - self._memory**2)
        self._eddies_ms = deviation_ms * random.standard_normal(deviation_ms.shape)

    def advance(self) -> None:
        shocks = self._random.standard_normal(self._eddies_ms.shape)
        self._eddies_ms = self._memory * self._eddies_ms + self._shock_ms * shocks

    def axial_ms(self, azimuth_rad: np.ndarray, tower_speed_ms: np.ndarray) -> np.ndarray:
        """The wind along the shaft at each blade. Azimuth 0 is straight up."""
        cos = np.cos(azimuth_rad)
        sin = np.sin(azimuth_rad)
        sheared_ms = self.mean_ms * (1 + FELT_RADIUS_M / _HUB_HEIGHT_M * cos) ** self._shear
        steady_ms = sheared_ms * np.cos(self._yaw_rad) * np.cos(self._upflow_rad)
        eddy = dict(zip(_EDDIES, self._eddies_ms.T[:, :, None], strict=True))
        wind_ms = (
            steady_ms
            - tower_speed_ms[:, None]
            + eddy["slow"]
            + eddy["fast"]
            + eddy["cos_1p"] * cos
            + eddy["sin_1p"] * sin
            + eddy["cos_2p"] * (cos**2 - sin**2)
            + eddy["sin_2p"] * 2 * sin * cos
            + eddy["cos_4p"] * np.cos(4 * azimuth_rad)
            + eddy["sin_4p"] * np.sin(4 * azimuth_rad)
        )
        return np.maximum(wind_ms, _MIN_WIND_MS)

    def added_tip_speed_ms(self, azimuth_rad: np.ndarray) -> np.ndarray:
        """Skewed inflow meets a blade head-on for half of each turn, as if its tip were faster."""
        skew_rad = self._yaw_rad * np.cos(azimuth_rad) + self._upflow_rad * np.sin(azimuth_rad)
        return self.mean_ms * skew_rad / _FELT_SHARE


class BladeLoads(NamedTuple):
    """In the order of ``load_table``."""

    thrust_n: np.ndarray
    out_of_plane_nm: np.ndarray
    in_plane_nm: np.ndarray
    torque_nm: np.ndarray


class Blades:
    """Steady aerodynamic loads, from one table for each distinct flap position and ice mass."""

    def __init__(self, flaps: np.ndarray, ice_kg: np.ndarray) -> None:
        pairs = np.stack([flaps.ravel(), ice_kg.ravel()], axis=1)
        distinct, table_of_blade = np.unique(pairs, axis=0, return_inverse=True)
        tables = np.stack([load_table(flap, kg) for flap, kg in distinct.tolist()])
        self._table_of_blade = table_of_blade.reshape(flaps.shape)
        self._cells = tables.reshape(-1, len(BladeLoads._fields))

    def loads(
        self, tip_speed_ratio: np.ndarray, pitch_rad: np.ndarray, dynamic_pressure_pa: np.ndarray
    ) -> BladeLoads:
        """Linear in tip-speed ratio and in each blade's own pitch."""
        row, row_fraction = _place_on(TIP_SPEED_RATIOS, np.maximum(tip_speed_ratio, 0))
        column, column_fraction = _place_on(PITCHES_DEG, np.degrees(pitch_rad))

        def in_row(number: np.ndarray) -> np.ndarray:
            cell = (self._table_of_blade * len(TIP_SPEED_RATIOS) + number) * len(PITCHES_DEG)
            left = self._cells.take(cell + column, axis=0)
            right = self._cells.take(cell + column + 1, axis=0)
            return left * (1 - column_fraction) + right * column_fraction

        slower = in_row(row)
        faster = in_row(row + 1)
        per_pascal = slower + row_fraction * (faster - slower)
        loads = per_pascal * dynamic_pressure_pa[..., None]
        return BladeLoads(*loads.transpose(2, 0, 1))


def _place_on(grid: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """On an even grid from 0: the point below each value, and the share of the way to the next.

    Under 0 the first step is extended, because a blade's error can take it past fine pitch.
    """
    position = np.minimum(values / grid[1], len(grid) - 1.001)
    below = np.maximum(position, 0).astype(int)
    return below, (position - below)[..., None]


class Tower:
    """One damped mode each way. Its arrays are fore-aft and sideways, by runs."""

    def __init__(self, runs: int) -> None:
        self._deflection_m = np.zeros((2, runs))
        self._speed_ms = np.zeros((2, runs))

    @property
    def fore_aft_speed_ms(self) -> np.ndarray:
        return self._speed_ms[0]

    def acceleration_ms2(self, thrust_n: np.ndarray, sideways_n: np.ndarray) -> np.ndarray:
        spring_ms = _TOWER_FREQUENCY_RAD_S * self._deflection_m
        damper_ms = 2 * _TOWER_DAMPING_RATIO * self._speed_ms
        driving_ms2 = np.array([thrust_n, sideways_n]) / _TOWER_MASS_KG
        return driving_ms2 - _TOWER_FREQUENCY_RAD_S * (spring_ms + damper_ms)

    def advance(self, acceleration_ms2: np.ndarray, speed_kept: float) -> None:
        self._speed_ms = (self._speed_ms + STEP_S * acceleration_ms2) * speed_kept
        self._deflection_m += STEP_S * self._speed_ms


def steady_speed_rad_s(wind_ms: np.ndarray) -> np.ndarray:
    """Where the controller would hold the rotor in a steady wind."""
    return np.minimum(_OPTIMAL_TIP_SPEED_RATIO * wind_ms / RADIUS_M, _RATED_SPEED_RAD_S)


def _steady_pitch_rad(wind_ms: np.ndarray) -> np.ndarray:
    """A rough fit, which only shortens the settling."""
    return np.radians(3.6 * np.maximum(wind_ms - _RATED_WIND_MS, 0) ** 0.72)


class Controller:
    """Generator torque and collective pitch, from the filtered rotor speed."""

    def __init__(self, mean_wind_ms: np.ndarray, idling: bool) -> None:
        self._mean_wind_ms = mean_wind_ms
        self._idling = idling
        self._speed_rad_s = steady_speed_rad_s(mean_wind_ms)
        self.pitch_rad = np.zeros(len(mean_wind_ms)) if idling else _steady_pitch_rad(mean_wind_ms)
        self._integral_rad = self.pitch_rad.copy()

    def generator_torque_nm(self) -> np.ndarray:
        """None under cut-in, then the optimal curve with a ramp at each end; rated if pitched."""
        speed = self._speed_rad_s
        if self._idling:
            return np.zeros(len(speed))
        optimal = _TORQUE_GAIN_NM_S2 * speed**2
        from_cut_in = _RATED_TORQUE_NM * (speed - _CUT_IN_SPEED_RAD_S) / _CUT_IN_RAMP_RAD_S
        short_of_rated = 1 - speed / (_RATED_RAMP_END * _RATED_SPEED_RAD_S)
        to_rated = _RATED_TORQUE_NM * (1 - _RATED_RAMP_SLOPE * short_of_rated)
        torque = np.maximum(np.minimum(optimal, from_cut_in), to_rated).clip(0, _RATED_TORQUE_NM)
        return np.where(self.pitch_rad > _PITCHED_RAD, _RATED_TORQUE_NM, torque)

    def advance(self, rotor_speed_rad_s: np.ndarray) -> None:
        self._speed_rad_s += _SPEED_FILTER_WEIGHT * (rotor_speed_rad_s - self._speed_rad_s)
        if self._idling:
            ratio = self._speed_rad_s * RADIUS_M / self._mean_wind_ms
            self.pitch_rad = np.interp(ratio, _IDLING_TIP_SPEED_RATIOS, _IDLING_PITCHES_RAD)
            return
        error = (self._speed_rad_s - _RATED_SPEED_RAD_S) / (1 + self.pitch_rad / _PITCH_KNEE_RAD)
        integral_rad = self._integral_rad + STEP_S * _PITCH_INTEGRAL_GAIN * error
        self._integral_rad = integral_rad.clip(0, np.radians(PITCHES_DEG[-1]))
        wanted_rad = np.maximum(self._integral_rad + _PITCH_PROPORTIONAL_GAIN_S * error, 0)
        most_rad = _MAX_PITCH_RATE_RAD_S * STEP_S
        self.pitch_rad = self.pitch_rad + np.clip(wanted_rad - self.pitch_rad, -most_rad, most_rad)
