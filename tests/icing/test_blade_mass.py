import pandas as pd
import pytest
from made_up import DAY, START, chill, drop, new_site, scale_power, table, turbine

from warehouse._db.runs import running
from warehouse._inputs.blade_ice import note_blade_ice

WORDS = "vibration showed added mass"


@pytest.mark.slow
def test_a_verdict_of_ice_is_evidence_for_as_long_as_it_stands(tmp_path, steps):
    rows = chill(turbine(), 30 * DAY, None, temperature_c=1.0)
    scale_power(rows, 33 * DAY + 20, 33 * DAY + 50, 0)
    site = new_site(tmp_path)
    drop(site, "a.csv", rows)

    def event():
        steps.update(str(site.folder))
        (found,) = table(site, "FROM icing_events UNION ALL FROM doubtful_events").itertuples()
        return found

    def verdict(word):
        with running(site, "score", None) as run:
            run.warehouse.execute("DELETE FROM recordings; DELETE FROM vibration_health")
            run.warehouse.execute(
                "INSERT INTO recordings (recording_id, turbine_id, end_utc) VALUES (1, 'A', $at)",
                at=START + pd.Timedelta(days=33, hours=5),
            )
            run.warehouse.execute(
                "INSERT INTO vibration_health (recording_id, verdict, run_id) VALUES (1, $v, $run)",
                v=word,
                run=run.run_id,
            )
            note_blade_ice(run)

    before = event()
    verdict("ice")
    after = event()
    assert WORDS in after.evidence and WORDS not in before.evidence
    odds = [one.probability / (1 - one.probability) for one in (before, after)]
    assert odds[1] / odds[0] == pytest.approx(10, rel=0.2)
    verdict("structural")
    assert event().probability == before.probability
