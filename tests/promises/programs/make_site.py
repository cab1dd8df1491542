"""`make_site FORMAT SITE LATER` makes a site with a history, and in LATER its next day's inbox.

It runs on a release, with that release's simulators and `made_up`. Turbine A is iced every third
cold day, and stands still as the data ends. Turbine B has a logged fault, and no thermometer.
One of B's closed days is corrected before the site is handed over, and another with the next day.
From format 2 it also has prices, outlooks, reviews, an undo, and a closed month that holds the
first correction.
"""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from command import rimewatch
from made_up import DAY, chill, drop, new_site, scale_power, turbine
from scipy.io import wavfile
from webhook import accepting_webhook

from rimewatch.simulation.blade import Rig, simulate_recording
from rimewatch.simulation.forecasts import simulate_forecasts
from rimewatch.simulation.load_files import write_labelled_runs, write_turbine_runs

WARM_DAYS = 20
DAYS = 44
#: Whenever the test runs, a month begins on this day of the data.
NEW_MONTH_DAY = 32
NEW_MONTH = (pd.Timestamp.now("UTC") - pd.Timedelta(days=22)).floor("D").replace(day=1)
#: Recent enough for its alarms to be sent, and too old for the site to be watched for silence.
START = NEW_MONTH - pd.Timedelta(days=NEW_MONTH_DAY)
SETTINGS = {
    # Two hours east of UTC all year, so the site's days are the same whenever the test runs.
    "timezone": "Etc/GMT-2",
    "detection": {"compare": ["t19", "cusum", "mcusum", "mewma", "pca", "knn", "vote"]},
    "losses": {"price_per_mwh": 60},
    "vibration": {"group_windows": 4, "trees": 50},
    "loads": {"level": "primary"},
    "schedules": {"settle_seconds": 0},
    "notifications": {"channels": ["ops"], "max_age_hours": 24 * 366},
}


def time_of(day):
    return START + pd.Timedelta(days=day)


def between(rows, first_day, end_day):
    return rows[rows["timestamp"].between(time_of(first_day), time_of(end_day), "left")]


def scada(turbine_id, seed):
    rows = chill(turbine(DAYS + 1, seed, turbine_id), WARM_DAYS * DAY, None)
    rows["timestamp"] += START - rows["timestamp"].min()
    return rows.assign(rotor_speed_rpm=10.0)


def iced_scada():
    rows = scada("A", seed=0).assign(ice_label=False)
    for day in range(WARM_DAYS + 1, DAYS - 1, 3):
        spell = rows.index[day * DAY : (day + 1) * DAY]
        rows.loc[spell, "temperature_c"] -= 3
        rows.loc[spell, "ice_label"] = True
        scale_power(rows, day * DAY, (day + 1) * DAY, 0.4)
    scale_power(rows, DAYS * DAY - 72, DAYS * DAY + 18, 0)
    rows.loc[100, "power_kw"] = 1e6  # for the quarantine
    return rows


def record_vibration(folder, day, added_kg=0.0, temperature_c=15):
    recording = simulate_recording(Rig(1, 1000, 30), added_kg, temperature_c, round(100 * day))
    wavfile.write(folder / f"A_1_{time_of(day):%Y%m%dT%H%M}Z.wav", 1000, recording.samples.T)


def record_loads(folder, day):
    """Three recordings; in the last two the flap of blade 2 is stuck out."""
    starts = list(pd.date_range(time_of(day), periods=3, freq="10min"))
    positions = np.array([[0, 0, 0], [0, 1, 0], [0, 1, 0]])
    write_turbine_runs(folder, "A", starts, positions, np.zeros(3), seed=round(day))


def fill_inbox(site, iced, faulty):
    drop(site, "a.csv", between(iced, 0, DAYS).drop(columns="ice_label"))
    drop(site, "b.csv", between(faulty, 0, DAYS).drop(columns="temperature_c"))
    drop(site, "mast.csv", faulty[["timestamp", "temperature_c"]], "weather")
    labels = between(iced, 0, DAYS)[["turbine_id", "timestamp", "ice_label"]]
    drop(site, "ice.csv", labels, "labels")
    drop(site, "air.csv", simulate_forecasts(between(iced, 0, DAYS), 0), "forecasts")
    log = f"Turbine,Start,End,Code,Message\nB,{time_of(25)},{time_of(26)},25,Converter fault\n"
    drop(site, "log.csv", log, "events")
    for day in range(WARM_DAYS):
        record_vibration(site.inbox("vibration"), day + 0.5)
    record_vibration(site.inbox("vibration"), 33.5, added_kg=0.1, temperature_c=-8)
    states = ["off", "on", "off_fault", "on_fault"]
    write_labelled_runs(site.inbox("loads") / "runs", states, 12, seed=0)
    record_loads(site.inbox("loads"), 33)


def corrected(rows, day):
    """A second export of a closed day, with half the power."""
    own = between(rows, day, day + 1)
    return own.assign(power_kw=own["power_kw"] / 2).drop(columns="temperature_c")


def write_next_day(folder, iced, faulty):
    for inbox in ("scada", "vibration", "loads"):
        (folder / inbox).mkdir(parents=True)
    new_day = {
        "a-next.csv": between(iced, DAYS, DAYS + 1).drop(columns="ice_label"),
        "b-next.csv": between(faulty, DAYS, DAYS + 1).drop(columns="temperature_c"),
        "b-corrected-again.csv": corrected(faulty, 35),
    }
    for name, rows in new_day.items():
        rows.to_csv(folder / "scada" / name, index=False)
    record_vibration(folder / "vibration", DAYS + 0.1, added_kg=0.1, temperature_c=-5)
    record_loads(folder / "loads", DAYS + 0.1)


def first_value(site, query):
    (row,) = json.loads(rimewatch("query", site.folder, f"{query} LIMIT 1", "--json"))
    return next(iter(row.values()))


def drop_prices_and_forecast(site, iced):
    """The forecast reaches past the data, so that an outlook is issued."""
    hours = pd.date_range(time_of(0), time_of(DAYS + 1), freq="h")
    prices = pd.DataFrame({"time": hours, "Price [ct/kWh]": 5 + hours.hour / 10})
    drop(site, "prices.csv", prices, "prices")
    ahead = simulate_forecasts(between(iced, DAYS - 1, DAYS + 1), 0, reach_h=44)
    drop(site, "ahead.csv", ahead, "forecasts")


def decide(site):
    """Two of A's events are reviewed and one review is undone. Then their month is closed."""
    query = "SELECT event_id, start_utc, end_utc FROM icing_events WHERE turbine_id = 'A'"
    events = rimewatch("query", site.folder, f"{query} ORDER BY start_utc LIMIT 2", "--json")
    kept, undone = json.loads(events)
    signed = ["--by", "Asset manager", "--note", "From the service report"]
    rimewatch("review", site.folder, kept["event_id"], "--as", "icing", *signed)
    rimewatch("review", site.folder, undone["event_id"], "--as", "fault", *signed)
    start, end = (pd.to_datetime(undone[name], utc=True) for name in ("start_utc", "end_utc"))
    period = ["--turbine", "A", "--from", start, "--to", end]
    rimewatch("review", site.folder, *period, "--as", "auto", *signed)
    rimewatch("close-month", site.folder, f"{time_of(NEW_MONTH_DAY - 1):%Y-%m}", *signed)


def make_site(format_version, folder, later):
    iced = iced_scada()
    faulty = scada("B", seed=1)
    scale_power(faulty, 25 * DAY, 26 * DAY, 0)
    site = new_site(folder, **SETTINGS)
    fill_inbox(site, iced, faulty)
    if format_version >= 2:
        drop_prices_and_forecast(site, iced)
    rimewatch("run", folder)

    alarm_id = first_value(site, "SELECT alarm_id FROM alarms WHERE source = 'scada'")
    rimewatch("acknowledge", folder, alarm_id, "--by", "Shift 2", "--note", "Seen from the road")
    query = "SELECT version FROM versions WHERE model = 'path' AND turbine_id = 'A'"
    rimewatch("models", "pin", folder, first_value(site, query))
    rimewatch("accept-baseline", folder, "--turbine", "A", "--from", f"{time_of(0):%Y-%m-%d}")
    day = f"{time_of(28):%Y-%m-%d}"
    rimewatch("backfill", folder, "--from", day, "--to", day, "--turbine", "B")
    if format_version >= 2:
        decide(site)
    drop(site, "b-corrected.csv", corrected(faulty, 30))
    rimewatch("run", folder)
    write_next_day(later, iced, faulty)


if __name__ == "__main__":
    with accepting_webhook():
        make_site(int(sys.argv[1]), *map(Path, sys.argv[2:]))
