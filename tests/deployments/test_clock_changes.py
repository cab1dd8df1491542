"""Schedules and their watch in the hour that repeats."""

import asyncio
from datetime import UTC, datetime, timedelta
from itertools import pairwise

import pytest
from made_up import new_site

from deployments.schedules import plans, schedule_of
from rimewatch.site._upkeep.cron import cron_and_zone

AUTUMN = datetime(2026, 10, 24, 23, tzinfo=UTC)


@pytest.mark.slow
def test_prefect_leaves_out_no_update(tmp_path):
    from prefect.server.schemas.schedules import CronSchedule

    site = new_site(tmp_path, timezone="Europe/Oslo")
    update, nightly = (schedule_of(plan, site)[0] for plan in plans(site)[:2])
    times = asyncio.run(CronSchedule(**update).get_dates(n=30, start=AUTUMN))
    steps_s = {later.timestamp() - earlier.timestamp() for earlier, later in pairwise(times)}
    assert steps_s == {timedelta(minutes=10).total_seconds()}
    assert nightly["timezone"] == "Europe/Oslo"


def test_an_hourly_cron_keeps_its_local_minutes():
    assert cron_and_zone("15 * * * *", "Asia/Kolkata") == ("45 * * * *", "UTC")
    assert cron_and_zone("*/10 * * * *", "Asia/Kolkata") == ("*/10 * * * *", "UTC")
    assert cron_and_zone("*/10 6-22 * * *", "Europe/Oslo") == ("*/10 6-22 * * *", "Europe/Oslo")
