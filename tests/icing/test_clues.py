"""Each clue shows on a shortfall that was made to have it, and not on a plain one."""

import numpy as np
import pytest
from made_up import DAY, checked, chill, curve_kw, scale_power, settings, turbine

from rimewatch._icing.clues import CLUES
from rimewatch.fields._frames.columns import Columns
from rimewatch.pipeline._steps.prepare import Records, prepare
from rimewatch.pipeline._steps.scoring import fit_detector
from rimewatch.reference import build_reference

COLD = 20 * DAY
WIND = turbine(days=28)["wind_speed_ms"].to_numpy()
#: The shortfall begins and ends in good wind, at ten past an hour.
A, B = (
    next(row for row in range(day * DAY + 1, len(WIND), 6) if 8 < WIND[row] < 11)
    for day in (23, 25)
)
INSIDE = slice(A, B - 1)


def made(name):
    rows = chill(turbine(days=28, turbine_id=name, seed=ord(name)), COLD, None)
    speed = 6 + curve_kw(WIND) / 250 + np.random.default_rng(0).normal(0, 0.1, len(rows))
    return rows.assign(pitch_deg=0.5, rotor_speed_rpm=speed, ice_sensor=0.0, heating_on=False)


def prepared(rows, other):
    return prepare(Records(checked(rows).scada, neighbours={"B": other}), settings())


@pytest.fixture(scope="module")
def strength():
    """Of each clue, in the longest segment after a change to the plain shortfall."""
    site = settings()
    clean = prepared(made("A"), made("B")).assign(humidity_pct=80.0)
    reference = build_reference(clean, site.turbine("A"), site.reference)
    detector = fit_detector(clean, reference, "path", site)

    def after(change, kept=0.5):
        rows = made("A")
        other = made("B")
        scale_power(rows, A, B, kept)
        # So that the neighbour is neither normal nor short.
        scale_power(other, A - DAY, B + DAY, 0.85)
        added = change(rows, other) or {}
        compared = Columns.of(reference.compare(prepared(rows, other))).assign(**added)
        segments, evidence = detector.examine(compared)
        return dict(zip(CLUES, evidence.strengths[np.argmax(segments.length_h)], strict=True))

    return after


def setting(column, value, rows_at=INSIDE):
    def change(rows, other):
        rows.loc[rows_at, column] = value

    return change


def adding(**columns):
    return lambda rows, other: columns


def keeping(share, first=A, last=B, whose=0):
    def change(*both):
        free = made("AB"[whose])["power_kw"][first:last]
        both[whose].loc[first : last - 1, "power_kw"] = free * share

    return change


def humid(level_pct):
    return adding(humidity_pct=level_pct + np.sin(np.arange(len(WIND)) / 9))


def capped(rows, other):
    wander = np.random.default_rng(0).normal(1, 0.04, B - A)
    rows.loc[INSIDE, "power_kw"] = np.minimum(made("A")["power_kw"][A:B], 500 * wander)


def halved_wind(rows, other):
    rows.loc[INSIDE, "wind_speed_ms"] /= 2


def wind_reads_high(rows, other):
    keeping(1)(rows, other)
    keeping(1, A - DAY, B + DAY, whose=1)(rows, other)
    rows.loc[INSIDE, "wind_speed_ms"] *= 1.25


def thawing(rows, other):
    chill(rows, B - 12, None, 2.0)


def warm_for_a_while(rows, other):
    for own in (rows, other):
        own.loc[A + 24 : B + DAY, "temperature_c"] += 10.95


def on_the_hour(rows, other):
    keeping(1)(rows, other)
    keeping(0, A - 1, B - 1)(rows, other)


def neighbour_falls_too(rows, other):
    keeping(0.3, whose=1)(rows, other)


RANDOM_SHARES = np.repeat(np.random.default_rng(0).uniform(0.2, 0.9, B - A), 2)[: B - A]
#: Each clue's change, and the share of the power that the plain shortfall leaves.
SHOWN_BY = {
    "labelled_clean": (adding(ice_label=0.0), 0.5),
    "ice_sensor": (setting("ice_sensor", 1.0), 0.5),
    "blade_mass": (adding(blade_ice=np.arange(len(WIND)) == A + 50), 0.5),
    "heating": (setting("heating_on", True, slice(A + 50, A + 60)), 0.5),
    "anemometer": (halved_wind, 0),
    "negative_price": (adding(price_per_mwh=-5.0), 0),
    "wet": (humid(97), 0.5),
    "dry": (humid(40), 0.5),
    "pitched_out": (setting("pitch_deg", 3.5), 0.5),
    "slow_rotor": (setting("rotor_speed_rpm", 5 + np.sin(np.arange(A, B))), 0.5),
    "erratic": (keeping(RANDOM_SHARES), 0.5),
    "capped": (capped, 0.5),
    "gradual": (keeping(np.linspace(0.85, 0.2, B - A)), 0.5),
    "shallow": (keeping(0.92), 0.5),
    "slowed_first": (keeping(0.4, A - 8, A), 0),
    "outlasted_thaw": (warm_for_a_while, 0),
    "thaw": (thawing, 0),
    "on_the_hour": (on_the_hour, 0),
    "neighbours_short": (keeping(0.3, A - DAY, B + DAY, whose=1), 0.5),
    "as_the_neighbours": (wind_reads_high, 0.5),
    "fell_together": (neighbour_falls_too, 0.5),
}


@pytest.mark.parametrize("name", sorted(CLUES.keys() - {"off_the_hour"}))
def test_a_clue_shows_only_where_it_was_written_in(strength, name):
    change, kept = SHOWN_BY[name]
    assert strength(change, kept)[name] >= 0.5
    assert strength(adding(), kept)[name] < 0.1


def test_the_hour_is_that_of_the_sites_clock(strength):
    assert strength(adding(), 0)["off_the_hour"] == 1
    assert strength(on_the_hour, 0)["off_the_hour"] == 0
    half_hour_zone = np.arange(len(WIND)) * 600.0 + 1800
    shown = strength(lambda *both: on_the_hour(*both) or {"clock_s": half_hour_zone}, 0)
    assert (shown["on_the_hour"], shown["off_the_hour"]) == (0, 1)
