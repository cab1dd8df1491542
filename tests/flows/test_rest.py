import subprocess
import sys
import time

import pandas as pd
import pytest
from made_up import configure, drop, new_site, stopping_now

from rimewatch.site import Site
from rimewatch.site._upkeep.rest import is_at_rest

pytestmark = pytest.mark.slow
UPDATE = """
import sys
from rimewatch_cli.main import app
app(["update", sys.argv[1]], standalone_mode=False)
assert not {"prefect", "pandas", "great_expectations"} & sys.modules.keys()
"""


def test_an_update_is_left_out_only_while_nothing_could_have_changed(
    tmp_path, steps, webhook, monkeypatch
):
    monkeypatch.setenv("RIMEWATCH_HEARTBEAT_URL", webhook.url)
    site = new_site(tmp_path, notifications={"silence_hours": 0.75})
    rows = stopping_now()
    drop(site, "a.csv", rows[:-1])
    steps.update(str(site.folder))
    subprocess.run([sys.executable, "-c", UPDATE, site.folder], check=True)
    assert webhook.beats == 2

    drop(site, "b.csv", rows[-1:])
    assert not is_at_rest(site)
    steps.ingest(str(site.folder))
    assert not is_at_rest(site)
    steps.update(str(site.folder))
    assert is_at_rest(site)

    silent = (rows["timestamp"].max() + pd.Timedelta(minutes=46)).timestamp()
    with monkeypatch.context() as later:
        later.setattr(time, "time", lambda: silent)
        assert not is_at_rest(site)
    configure(site, losses={"price_per_mwh": 50})
    assert not is_at_rest(Site.open(site.folder))
