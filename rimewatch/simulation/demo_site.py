"""The demo's site: simulated files in an inbox, as an operator would drop them."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from rimewatch.settings import parse_settings
from rimewatch.simulation.blade import Rig, simulate_recording
from rimewatch.simulation.farm import Farm, simulate_farm
from rimewatch.simulation.forecasts import REACH_H, simulate_forecasts
from rimewatch.simulation.load_files import write_labelled_runs, write_turbine_runs
from rimewatch.simulation.settings import FarmSettings
from rimewatch.site.create import create_site

_PREFIX = "simulated"
#: Three days ahead of any moment, even just before the next run is issued.
_LONG_REACH_H = 84
#: From the start of the last winter. Earlier runs are cut short, which keeps the demo quick.
_LONG_REACH_DAYS = 210


def is_demo_input(path: Path) -> bool:
    """Whether an inbox file is one that the demo wrote."""
    return any(part.startswith(_PREFIX) for part in path.parts[-2:])


def write_demo_site(folder: Path, seed: int) -> Farm:
    """Make the site, and return the farm with its truth."""
    simulated = FarmSettings(
        seed=seed, hygrometer=True, curtailments_per_year=20, iced_anemometer_share=0.3
    )
    farm = simulate_farm(simulated)
    values = {
        "name": "Demo farm (simulated)",
        "losses": {"price_per_mwh": 60},
        "loads": {"level": "primary"},
        "schedules": {"settle_seconds": 0},
        "status": {"ok": ["OK"]},
        "defaults": {"rated_kw": simulated.rated_kw, "elevation_m": simulated.elevation_m},
    }
    site = create_site(folder, parse_settings(values, "demo"), {})
    for turbine_id, rows in farm.scada.groupby("turbine_id"):
        rows.to_parquet(site.inbox("scada") / f"{_PREFIX}-{turbine_id}.parquet", index=False)
    forecasts = _forecasts(simulated)
    forecasts.to_parquet(site.inbox("forecasts") / f"{_PREFIX}-weather.parquet", index=False)
    _write_vibration(site.inbox("vibration") / _PREFIX, farm, seed)
    _write_loads(site.inbox("loads"), farm, seed)
    return farm


def _forecasts(simulated: FarmSettings) -> pd.DataFrame:
    """The runs issued by the end of the data. The last ones need the weather that follows it."""
    longer = replace(simulated, days=simulated.days + _LONG_REACH_H // 24 + 1)
    forecasts = simulate_forecasts(
        simulate_farm(longer).scada, simulated.seed, reach_h=_LONG_REACH_H
    )
    end = pd.Timestamp(simulated.start, tz="UTC") + pd.Timedelta(days=simulated.days)
    issued = forecasts["issued_utc"]
    recent = issued >= end - pd.Timedelta(days=_LONG_REACH_DAYS)
    near = forecasts["timestamp"] < issued + pd.Timedelta(hours=REACH_H)
    return forecasts[(issued <= end) & (recent | near)]


def _write_loads(inbox: Path, farm: Farm, seed: int) -> None:
    """Runs to learn from, and a flap that ice jams in the open position for a few hours."""
    write_labelled_runs(inbox / f"{_PREFIX}-runs", ["off", "on", "off_fault", "on_fault"], 12, seed)
    began = farm.events.query("turbine_id == 'T02'").nlargest(1, "loss_kwh")["start_utc"].iloc[0]
    # The first twelve are the turbine's baseline.
    jammed = np.outer([0] * 12 + [0, 0, 1, 1, 1, 0], [0, 1, 0])
    starts = list(pd.date_range(began - pd.Timedelta(hours=12), periods=len(jammed), freq="h"))
    write_turbine_runs(inbox / f"{_PREFIX}-T02", "T02", starts, jammed, np.zeros(3), seed + 1)


def _write_vibration(folder: Path, farm: Farm, seed: int) -> None:
    """One blade's hammer tests: through a summer, and then round the turbine's costliest event."""
    folder.mkdir()
    rows = farm.scada.merge(farm.truth[["turbine_id", "timestamp", "ice_mass"]])
    own = rows.query("turbine_id == 'T01'").set_index("timestamp")
    event = farm.events.query("turbine_id == 'T01'").nlargest(1, "loss_kwh").iloc[0]
    round_it = own[
        event["start_utc"] - pd.Timedelta(days=2) : event["end_utc"] + pd.Timedelta(days=3)
    ]
    summer = own[own["temperature_c"] > 4][: 100 * 144 : 480]
    for number, (time, row) in enumerate(
        pd.concat([summer, round_it[:: len(round_it) // 24]]).iterrows()
    ):
        recording = simulate_recording(
            Rig(sensors=1, rate_hz=1000),
            0.2 * row["ice_mass"],
            row["temperature_c"],
            1000 * seed + number,
        )
        path = folder / f"T01_A_{time:%Y%m%dT%H%M}_1000Hz.parquet"
        pd.DataFrame(recording.samples.T, columns=recording.channels).to_parquet(path)
    (folder / "recordings.toml").write_text(
        "# The rotor is parked for each test.\nrotor_speed_rpm = 0\n"
    )
