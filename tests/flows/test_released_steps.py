"""A program that drives the released steps itself gets frames, and the flows' figures."""

import pandas as pd
import pytest
from made_up import assert_same_figures, copy_site, drop, figures, iced_turbine

from flows import fan_out
from tasks import declare, score, step
from warehouse._db.runs import running

pytestmark = pytest.mark.slow


def test_an_overridden_load_is_used_and_holds_frames(iced_site, steps, tmp_path):
    from prefect import flow

    seen = []

    class Watched(score.Score):
        def load(self, item):
            job = super().load(item)
            seen.extend([job.records.scada, *job.stored.values()])
            return job

        def save(self, job, result):
            seen.extend(scored.intervals for scored in (result or {}).values())
            super().save(job, result)

    rows = iced_turbine()[0]
    drop(iced_site, "b.csv", rows[-300:].assign(power_kw=lambda own: own["power_kw"] / 2))
    steps.ingest(str(iced_site.folder))
    by_hand = copy_site(iced_site.folder, tmp_path / "by hand")
    steps.score(str(iced_site.folder))

    @flow
    def own_flow():
        with running(by_hand, "score") as run:
            work = Watched(run)
            assert list(work.changes) == ["A"]
            fan_out.fan_out(work)
            work.finish()

    own_flow()
    assert len(seen) >= 3 and all(isinstance(table, pd.DataFrame) for table in seen)
    for site in (iced_site, by_hand):
        steps.report(str(site.folder), pages=False)
    assert_same_figures(figures(iced_site), figures(by_hand))


def test_a_program_may_write_a_step_of_its_own(iced_site, prefect_api):
    from prefect import flow

    saved = []

    class Square(declare.Job):
        def __init__(self, number):
            self.turbine_id = str(number)

        def compute(self):
            return int(self.turbine_id) ** 2

    class Squares(step.TurbineStep):
        label = "Squaring"

        def load(self, item):
            return Square(item)

        def save(self, job, result):
            saved.append(result)

        def finish(self):
            pass

    @flow
    def own_flow():
        with running(iced_site, "score") as run:
            work = Squares(run)
            work.queue.extend([1, 2, 3])
            fan_out.fan_out(work)
        return declare.compute([Square(4)], "square")

    assert own_flow() == [16]
    assert saved == [1, 4, 9]
