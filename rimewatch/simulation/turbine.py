"""A pitch-regulated turbine: its power, rotor speed and pitch, and the times it is out of use.

The curve's shape and the scatter round it follow two real turbines at Kelmarsh (Plumley 2022,
doi 10.5281/zenodo.5841833), April to October 2020. There the robust deviation of power is 1 % of
rated near cut-in, 4.5 % on the upper slope and 1 % at rated, and its autocorrelation is 0.39 at
10 minutes, 0.21 at an hour, 0.13 at three hours and about 0.05 from one to seven days.
It lasts longest in light wind: above 15 % of rated the first two figures are 0.28 and 0.15.
"""

from dataclasses import dataclass

import numpy as np

from rimewatch.simulation.chance import Chance, Floats, Mask, covered
from rimewatch.simulation.settings import DAYS_PER_YEAR, STEP_H, STEPS_PER_DAY, FarmSettings
from rimewatch.simulation.weather import Weather, relative_density

CUT_IN_MS = 3.0
CUT_OUT_MS = 25.0
STORM_RESTART_MS = 22.0
KNEE_MS = 9.8
"""Where a rotor with no limit would reach rated power."""
FRICTION_SHARE = 0.018
IDLE_SHARE = -0.001
"""A standing turbine draws a little from the grid."""
MIN_RPM, RATED_RPM = 6.0, 14.0
FEATHERED_DEG = 88.0
SHIFT_START_H = 8

LASTING_SHARE = ((4.5, 6), (0.8, 0.33))  # wind speeds, and the autocorrelated variance at each
SCATTER_PARTS = ((0.48, 0.33), (0.36, 3.5), (0.16, 120))  # (variance, memory in hours)
SCATTER_MS = ((8, 9.5, 11), (0.225, 0.3, 0.65))  # wind speeds, and the deviation at each
RATED_SCATTER_SHARE = 0.008


@dataclass(frozen=True, eq=False)
class Drive:
    """All that moves the turbine apart from ice, so that it can be run with ice and without."""

    rotor_wind_ms: Floats
    """What the whole rotor feels, at standard density. No anemometer measures it exactly."""
    power_gain: Floats
    rotor_noise_rpm: Floats
    storm: Mask


@dataclass(frozen=True, eq=False)
class Operation:
    """What the turbine does, per interval."""

    power_kw: Floats
    rotor_speed_rpm: Floats
    pitch_deg: Floats


def draw_drive(weather: Weather, settings: FarmSettings, chance: Chance) -> Drive:
    """Add to the hub's wind what shear, turbulence and yaw error do, and apply air density."""
    # Student's t with 8 degrees of freedom, whose variance is 4/3: real scatter has long tails.
    white = chance.stream("turbulence").standard_t(8, chance.steps) * np.sqrt(3 / 4)
    lasting = np.interp(weather.wind_speed_ms, *LASTING_SHARE)
    inflow = chance.wander("inflow", SCATTER_PARTS)
    scatter = np.sqrt(1 - lasting) * white + np.sqrt(lasting) * inflow
    felt_ms = weather.wind_speed_ms + np.interp(weather.wind_speed_ms, *SCATTER_MS) * scatter
    density = relative_density(weather.temperature_c, settings.elevation_m)
    return Drive(
        rotor_wind_ms=np.maximum(felt_ms, 0) * np.cbrt(density),
        power_gain=1 + RATED_SCATTER_SHARE * chance.wander("converter", ((0.7, 0.1), (0.3, 6))),
        rotor_noise_rpm=chance.wander("rotor speed", ((0.08**2, 0.1),)),
        storm=storm_stops(weather.wind_speed_ms),
    )


def storm_stops(wind_speed_ms: Floats) -> Mask:
    """Stopped from cut-out until the wind has fallen to the restart speed."""
    step = np.arange(len(wind_speed_ms))
    last_storm = np.maximum.accumulate(np.where(wind_speed_ms >= CUT_OUT_MS, step, -1))
    last_lull = np.maximum.accumulate(np.where(wind_speed_ms <= STORM_RESTART_MS, step, -1))
    return last_storm > last_lull


def operate(drive: Drive, efficiency: Floats | float, halted: Mask, rated_kw: float) -> Operation:
    """Run the turbine. Poor blades act as less wind would, so a gale still gives rated power."""
    wind_ms = drive.rotor_wind_ms * np.cbrt(efficiency)
    parked = halted | drive.storm
    running = ~parked & (wind_ms >= CUT_IN_MS)
    available = (wind_ms / KNEE_MS) ** 3 - FRICTION_SHARE
    # Gusts and lulls within an interval round the corner at rated power.
    share = available / (1 + available**4) ** 0.25 * drive.power_gain
    rpm = np.clip(RATED_RPM * wind_ms / KNEE_MS, MIN_RPM, RATED_RPM) + drive.rotor_noise_rpm
    pitch_deg = 3.6 * np.maximum(wind_ms - KNEE_MS, 0) ** 0.72
    return Operation(
        power_kw=rated_kw * np.where(running, share, IDLE_SHARE),
        rotor_speed_rpm=np.select([running, parked], [rpm, 0.0], 0.5 * wind_ms),
        pitch_deg=np.select([running, parked], [pitch_deg, FEATHERED_DEG], 45.0),
    )


def draw_faults(settings: FarmSettings, chance: Chance) -> Mask:
    """Most faults clear in an hour or two; a few take days."""
    return chance.spells("fault", settings.faults_per_year, median_h=2, spread=1.4)


def draw_maintenance(settings: FarmSettings, chance: Chance) -> Mask:
    """Visits start in the morning and last up to a working day."""
    when, length = chance.stream("maintenance").random((settings.days, 2)).T
    days = np.flatnonzero(when < settings.maintenance_per_year / DAYS_PER_YEAR)
    starts = days * STEPS_PER_DAY + round(SHIFT_START_H / STEP_H)
    return covered(starts, 3 + 6 * length[days], chance.steps)
