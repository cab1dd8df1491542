"""The demo's site: simulated files in an inbox, as an operator would drop them."""

from pathlib import Path

from rimewatch.new_site import create_site
from rimewatch.settings import parse_settings
from rimewatch.simulation.farm import Farm, simulate_farm
from rimewatch.simulation.forecasts import simulate_forecasts
from rimewatch.simulation.settings import FarmSettings

_PREFIX = "simulated"


def is_demo_input(path: Path) -> bool:
    """Whether an inbox file is one that the demo wrote."""
    return any(part.startswith(_PREFIX) for part in path.parts[-2:])


def write_demo_site(folder: Path, seed: int) -> Farm:
    """Make the site, and return the farm with its truth."""
    simulated = FarmSettings(seed=seed)
    farm = simulate_farm(simulated)
    values = {
        "name": "Demo farm (simulated)",
        "losses": {"price_per_mwh": 60},
        "status": {"ok": ["OK"]},
        "defaults": {"rated_kw": simulated.rated_kw, "elevation_m": simulated.elevation_m},
    }
    site = create_site(folder, parse_settings(values, "demo"), {})
    for turbine_id, rows in farm.scada.groupby("turbine_id"):
        rows.to_parquet(site.inbox("scada") / f"{_PREFIX}-{turbine_id}.parquet", index=False)
    labels = farm.events[["turbine_id", "start_utc", "end_utc"]]
    labels.to_csv(site.inbox("labels") / f"{_PREFIX}-ice.csv", index=False)
    forecasts = simulate_forecasts(farm.scada, seed)
    forecasts.to_parquet(site.inbox("forecasts") / f"{_PREFIX}-weather.parquet", index=False)
    return farm
