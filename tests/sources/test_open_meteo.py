"""Against a stand-in that follows Open-Meteo's documentation of its replies and errors."""

import json
import threading
from datetime import UTC, date, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, urlsplit

import pandas as pd
import pytest
from made_up import new_site

from rimewatch._sources import pulling
from rimewatch._sources.pulling import Holdings, pull_sources
from rimewatch.readers import read_weather
from rimewatch.readers._kinds.forecasts import read_forecasts


def reply_to(path, query):
    """The wind is 18 km/h. Each hour's precipitation is the number of the hour at its end."""
    today = datetime.now(UTC).date()
    if path == "/v1/archive":
        first, last = (date.fromisoformat(query[key]) for key in ("start_date", "end_date"))
        if last > today:
            reason = f"Parameter 'end_date' is out of allowed range from 1940-01-01 to {today}"
            return 400, {"error": True, "reason": reason}
    else:
        first, last = today, today + timedelta(days=int(query.get("forecast_days", 7)) - 1)
    times = pd.date_range(first, last + timedelta(days=1), freq="h", inclusive="left", tz="UTC")
    wind = (5.0, "m/s") if query.get("wind_speed_unit") == "ms" else (18.0, "km/h")
    offered = {
        "temperature_2m": (list(-3.5 + times.hour / 10), "°C"),
        "relative_humidity_2m": ([70 + hour for hour in times.hour], "%"),
        "precipitation": ([hour / 10 for hour in times.hour], "mm"),
        "wind_speed_100m" if path == "/v1/archive" else "wind_speed_120m": (
            [wind[0] + hour / 10 for hour in times.hour],
            wind[1],
        ),
    }
    wanted = {name: offered[name] for name in query["hourly"].split(",")}
    assert query["timeformat"] == "unixtime"
    return 200, {
        "latitude": float(query["latitude"]),
        "longitude": float(query["longitude"]),
        "utc_offset_seconds": 0,
        "hourly_units": {name: unit for name, (_, unit) in wanted.items()},
        "hourly": {name: cells for name, (cells, _) in wanted.items()}
        | {"time": [int(one.timestamp()) for one in times]},
    }


@pytest.fixture
def service(monkeypatch):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            address = urlsplit(self.path)
            server.asked.append(dict(parse_qsl(address.query)))
            status, body = (
                server.faults.pop() if server.faults else reply_to(address.path, server.asked[-1])
            )
            self.send_response(status)
            self.end_headers()
            self.wfile.write(json.dumps(body).encode())

        def log_message(self, *arguments):
            pass

    monkeypatch.setattr(pulling, "_WAITS_S", (0.01, 0.01))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.faults = [], []
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        yield server
        server.shutdown()


def site_with(service, folder, inbox, **more):
    source = {
        "url": "open-meteo",
        "inbox": inbox,
        "base_url": f"http://127.0.0.1:{service.server_port}",
    }
    turbines = {
        "A": {"latitude": 65.0, "longitude": 21.0},
        "B": {"latitude": 65.2, "longitude": 21.2},
    }
    return new_site(folder, sources={"air": source | more}, turbines=turbines)


def test_the_archive_covers_the_sites_data_hour_by_hour_in_our_conventions(service, tmp_path):
    site = site_with(service, tmp_path, "weather")
    assert "after the SCADA data" in pull_sources(site, Holdings()).notes[0]
    first = datetime.now(UTC).date() - timedelta(days=70)
    assert not pull_sources(site, Holdings(first)).failed
    paths = sorted(site.inbox("weather").rglob("*.parquet"))
    rows = pd.concat(read_weather(path, site.settings.input).frame for path in paths)
    times = rows["timestamp"]
    assert times.min().date() <= first and (times.diff().dropna() == pd.Timedelta(hours=1)).all()
    assert pd.Timedelta(0) <= pd.Timestamp.now("UTC") - times.max() < pd.Timedelta(hours=2)
    assert (service.asked[0]["latitude"], service.asked[0]["longitude"]) == ("65.1", "21.1")
    past = rows[times.dt.date < times.max().date()]
    hours = past["timestamp"].dt.hour
    assert past["precipitation_mm"].tolist() == pytest.approx(list((hours + 1) % 24 / 10))
    assert past["reanalysis_wind_ms"].tolist() == pytest.approx(list(5 + hours / 10))
    assert past["humidity_pct"].tolist() == list(70 + hours)
    asked = len(service.asked)
    pull_sources(site, Holdings(first))
    assert len(service.asked) == asked, "Once an hour is enough."


def test_forecasts_are_issued_when_fetched_and_share_a_file(service, tmp_path):
    site = site_with(service, tmp_path, "forecasts", every_minutes=0)
    service.faults = [(502, "Bad gateway")]
    before = pd.Timestamp.now("UTC").floor("s")
    for _ in range(2):
        assert not pull_sources(site, Holdings()).failed
    paths = list(site.inbox("forecasts").rglob("*.parquet"))
    rows = pd.concat(read_forecasts(path, site.settings.input).frame for path in paths)
    assert len(paths) == rows["issued_utc"].dt.date.nunique()
    assert rows["issued_utc"].min() >= before and rows["timestamp"].value_counts().max() == 2
    assert rows["wind_speed_ms"].between(5, 7.4).all()
    assert rows["timestamp"].max() - before > pd.Timedelta(hours=70)


def test_a_limit_is_reported_once_and_without_the_key(service, tmp_path, monkeypatch):
    monkeypatch.setenv("RIMEWATCH_SOURCE_AIR_SECRET", "k3y")
    site = site_with(service, tmp_path, "forecasts")
    service.faults = [(429, {"error": True, "reason": "Daily API request limit exceeded for k3y"})]
    why = pull_sources(site, Holdings()).failed["source air"]
    assert "429: Daily API request limit" in why and "k3y" not in why
    assert [query["apikey"] for query in service.asked] == ["k3y"]
