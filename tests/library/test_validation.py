import pytest
from made_up import DAY, prepared, settings, turbine

from rimewatch.models.promotion import drift_pct, validate_detector, validate_reference
from rimewatch.pipeline._steps.scoring import fit_detector
from rimewatch.reference import build_reference

SITE = settings()


def reference_of(rows):
    return build_reference(rows, SITE.defaults, SITE.reference)


def test_drift_is_the_shift_of_the_latest_month():
    rows = prepared(turbine(days=70))
    reference = reference_of(rows)
    rows.loc[40 * DAY :, "power_kw"] *= 0.9
    assert drift_pct(rows, reference, SITE.reference) == pytest.approx(-10, abs=0.5)


def test_a_corrected_export_may_move_the_curve():
    right = prepared(turbine())
    wrong = right.assign(wind_speed_ms=right["wind_speed_ms"] * 0.8)
    old, new, until = reference_of(wrong), reference_of(right), right["timestamp"].max()
    assert validate_reference(right, new, old, until, SITE.reference).objection is None
    assert "misses" in validate_reference(right, old, new, until, SITE.reference).objection


def test_a_model_that_has_gone_blind_is_rejected():
    rows = prepared(turbine())
    reference = reference_of(rows)
    old, new = (fit_detector(rows, reference, "path", SITE) for _ in range(2))
    assert validate_detector(rows, reference, new, old, SITE).objection is None
    new.state_["cost"] = 1e6
    assert "finds 0%" in validate_detector(rows, reference, new, old, SITE).objection
