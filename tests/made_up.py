"""Small inputs whose answers can be worked out on paper, and ways to run a site on them."""

import gc
import io
import os
import shutil
import subprocess
import sys
import time
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pytest

from rimewatch.pipeline._steps.prepare import Records, prepare
from rimewatch.readers import Reading
from rimewatch.readers.inputs import check_readings
from rimewatch.settings import parse_settings
from rimewatch.site import Site
from rimewatch.site.create import create_site, render_settings

RATED_KW = 2000
START = pd.Timestamp("2024-01-01", tz="UTC")
DAY = 144


def curve_kw(wind_ms):
    """A straight line from nothing at 3 m/s to rated power at 13 m/s."""
    return np.clip((np.asarray(wind_ms) - 3) * 200, 0, RATED_KW)


def turbine(days=40, seed=0, turbine_id="A", noise_kw=20.0):
    """Standard air (15 °C at sea level), so the density correction is 1."""
    random = np.random.default_rng(seed)
    step = np.arange(days * DAY)
    wind = 8.5 + 7.5 * np.sin(step / 47) + random.uniform(-0.5, 0.5, len(step))
    power = curve_kw(wind)
    return pd.DataFrame(
        {
            "turbine_id": turbine_id,
            "timestamp": pd.date_range(START, periods=len(step), freq="10min", unit="us"),
            "wind_speed_ms": wind,
            "temperature_c": 15 + 0.001 * (step % 2),
            "power_kw": power + (power > 0) * random.normal(0, noise_kw, len(step)),
            "status": "OK",
        }
    )


def chill(rows, first, last, temperature_c=-5.0):
    """Make rows cold. The wind is lowered so that the corrected wind, and so power, stays."""
    at = rows.index[first:last]
    rows.loc[at, "temperature_c"] = temperature_c + 0.001 * (at % 2)
    rows.loc[at, "wind_speed_ms"] *= np.cbrt((temperature_c + 273.15) / 288.15)
    return rows


def scale_power(rows, first, last, factor):
    """Scale power, and return the energy that this takes away."""
    at = rows.index[first:last]
    lost_kwh = rows.loc[at, "power_kw"].sum() * (1 - factor) / 6
    rows.loc[at, "power_kw"] *= factor
    return lost_kwh


def iced_turbine(**options):
    """30 warm days, then 10 cold ones with a stop from noon of day 33 to noon of day 35."""
    rows = chill(turbine(**options), 30 * DAY, None)
    return rows, scale_power(rows, 33 * DAY + 72, 35 * DAY + 72, 0)


def stopping_now():
    """An iced turbine whose data ends now. A second stop began 12 h ago and ended 3 h ago.

    Since then it has run under rated wind, where clean blades show.
    """
    rows = iced_turbine()[0]
    rows.loc[rows.index[-72:-18], "power_kw"] = 0
    return rows.assign(
        timestamp=rows["timestamp"]
        + (pd.Timestamp.now("UTC").floor("10min") - rows["timestamp"].max())
    )


def eventually(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.5)


def configure(site, **values):
    (site.folder / "site.toml").write_text(render_settings(settings(**values)), encoding="utf-8")


def settings(**values):
    return parse_settings({"defaults": {"rated_kw": RATED_KW}, **values}, "test")


def reading(rows):
    frame = rows.reset_index(drop=True)
    extra = {"line": frame.index + 2} | ({} if "interval_s" in frame else {"interval_s": 600})
    return Reading(frame.assign(**extra), {name: name for name in rows.columns})


def checked(*frames, site=None):
    named = [(f"file{number}", reading(rows)) for number, rows in enumerate(frames)]
    return check_readings(named, None, site or settings())


def prepared(rows, site=None):
    return prepare(Records(reading(rows).frame), site or settings())


def new_site(folder, **values):
    return create_site(Path(folder), settings(**values), {})


def copy_site(folder, to):
    return Site.open(shutil.copytree(folder, to))


_dropped = iter(range(10**6))


def drop(site, name, rows, inbox="scada"):
    """Put a finished file into the inbox, newer than all dropped before it."""
    path = site.inbox(inbox) / name
    if isinstance(rows, str):
        path.write_text(rows, encoding="utf-8")
    else:
        rows.to_csv(path, index=False)
    written = time.time() - 3600 + next(_dropped) / 10
    os.utime(path, (written, written))
    return path


def table(site, query):
    with duckdb.connect(site.reports_path, read_only=True) as reports:
        return reports.sql(query).df()


def figures(site, without=("run_id",)):
    """The published results, for comparing two sites or two runs."""
    names = [
        "icing_loss_daily",
        "icing_loss_monthly",
        "icing_events",
        "alarms",
        "method_events",
        "doubtful_events",
    ]
    with duckdb.connect(site.reports_path, read_only=True) as reports:
        return {
            name: reports.sql(f"FROM {name}").df().drop(columns=list(without), errors="ignore")
            for name in names
        }


def assert_same_figures(one, other):
    for name in one:
        pd.testing.assert_frame_equal(one[name], other[name], rtol=1e-9, atol=1e-7, obj=name)


COMMAND = str(Path(sys.executable).with_name("rimewatch"))


def rimewatch(*arguments, status=0):
    """Run the command in this process, which saves its imports. It starts no workers."""
    from flows import MAY_SPAWN
    from rimewatch_cli.main import main

    line = [COMMAND, *map(str, arguments)]
    out = io.StringIO()
    errors = io.StringIO()
    code = 0
    with pytest.MonkeyPatch.context() as patch, redirect_stdout(out), redirect_stderr(errors):
        patch.setattr(sys, "argv", line)
        patch.setenv(MAY_SPAWN, "")
        # The command's last act is for a process that ends. Here it would keep garbage for good.
        patch.setattr(gc, "freeze", lambda: None)
        patch.setattr(gc, "unfreeze", lambda: None)
        try:
            main()
        except SystemExit as stop:
            code = stop.code or 0
    return _ended(
        subprocess.CompletedProcess(line, code, out.getvalue(), errors.getvalue()), status
    )


def rimewatch_process(*arguments, status=0, **options):
    """Run the installed command, where the process matters: its streams, environment or workers."""
    done = subprocess.run(
        [COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=600, **options
    )
    return _ended(done, status)


def _ended(done, status):
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    return done
