"""A blade's steady loads by blade-element momentum theory, tabulated for the rotor simulator.

Chord and twist are those of the NREL 5 MW reference blade (Jonkman and others 2009). The aerofoil
is one generic polar. A flap and ice change its lift and drag, and nothing else here.
"""

from functools import cache

import numpy as np

RADIUS_M, HUB_RADIUS_M = 63.0, 1.5
_R = np.array(
    [
        11.75,
        15.85,
        19.95,
        24.05,
        28.15,
        32.25,
        36.35,
        40.45,
        44.55,
        48.65,
        52.75,
        56.17,
        58.9,
        61.63,
    ]
)
_CHORD = np.array(
    [4.56, 4.65, 4.46, 4.25, 4.01, 3.75, 3.5, 3.26, 3.01, 2.76, 2.52, 2.31, 2.09, 1.42]
)
_TWIST = np.radians(
    [13.31, 11.48, 10.16, 9.01, 7.8, 6.54, 5.36, 4.19, 3.13, 2.32, 1.53, 0.86, 0.37, 0.11]
)
_WIDTH = np.array([4.1] * 11 + [2.73] * 3)
#: The flap covers three elements, from 67 to 87 % of the radius.
_HAS_FLAP = (_R > 43) & (_R < 54)
FLAP_LIFT, FLAP_DRAG = 0.16, 0.002
#: Per 100 kg of ice on a blade, at its tip: the share of lift lost, and the drag added.
ICE_LIFT, ICE_DRAG = 0.04, 0.008
TIP_SPEED_RATIOS, PITCHES_DEG = np.linspace(0, 20, 101), np.linspace(0, 40, 41)
_STALL = np.radians(11)


def _polar(attack: np.ndarray, flap: float, ice_kg: float) -> tuple[np.ndarray, np.ndarray]:
    """Attached flow, which blends into a flat plate past the stall."""
    attached = 1 / (1 + np.exp((np.abs(attack) - 1.35 * _STALL) / 0.04))
    ice = ice_kg / 100 * _R / RADIUS_M
    lift = (0.46 + 6.4 * attack + FLAP_LIFT * flap * _HAS_FLAP) * np.exp(-ICE_LIFT * ice)
    drag = 0.006 + 0.12 * attack**2 + FLAP_DRAG * flap * _HAS_FLAP + ICE_DRAG * ice
    return (
        attached * lift + (1 - attached) * 1.3 * np.sin(2 * attack),
        attached * drag + (1 - attached) * 1.6 * np.sin(attack) ** 2,
    )


@cache
def load_table(flap: float, ice_kg: float) -> np.ndarray:
    """By tip-speed ratio and pitch: thrust, out-of-plane and in-plane root moment, and torque,
    each per unit of the wind's dynamic pressure.
    """
    speed = TIP_SPEED_RATIOS[:, None, None] * _R / RADIUS_M
    setting = np.radians(PITCHES_DEG)[None, :, None] + _TWIST
    solidity, slowed = 3 * _CHORD / (2 * np.pi * _R), np.zeros(np.broadcast(speed, setting).shape)
    for _ in range(60):
        swirl = np.clip(slowed * (1 - slowed) / np.maximum(speed, 0.5) ** 2, -0.3, 0.3)
        inflow = np.arctan2(1 - slowed, speed * (1 + swirl))
        lift, drag = _polar(inflow - setting, flap, ice_kg)
        pressure = (1 - slowed) ** 2 + (speed * (1 + swirl)) ** 2
        normal = pressure * (lift * np.cos(inflow) + drag * np.sin(inflow))
        tip_loss = 2 / np.pi * np.arccos(np.exp(-1.5 * (RADIUS_M - _R) / (_R * np.sin(inflow))))
        thrust = solidity * normal / tip_loss
        # Momentum theory, and Glauert's straight line where that breaks down.
        wanted = np.where(
            thrust < 8 / 9,
            (1 - np.sqrt(np.maximum(1 - thrust, 0))) / 2,
            1 / 3 + (thrust - 8 / 9) * 0.45,
        )
        slowed += 0.25 * (np.clip(wanted, -0.5, 0.85) - slowed)
    along = pressure * (lift * np.sin(inflow) - drag * np.cos(inflow))
    area, arm = _CHORD * _WIDTH, _R - HUB_RADIUS_M
    return np.stack(
        [normal @ area, normal @ (area * arm), along @ (area * arm), along @ (area * _R)], axis=-1
    )
