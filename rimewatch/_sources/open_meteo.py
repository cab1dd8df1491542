"""Weather and forecasts for a site's place, from Open-Meteo."""

import json
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from statistics import fmean
from typing import Any
from urllib.error import HTTPError
from urllib.parse import urlencode
from urllib.request import urlopen

from rimewatch._sources.parquet import Rows, join_files, write_rows
from rimewatch._sources.periods import Sums
from rimewatch._sources.secrets import Secrets
from rimewatch._sources.state import Pull
from rimewatch.errors import InputError
from rimewatch.settings import SiteSettings
from rimewatch.settings._groups.links import SourceSettings

STEM = "open-meteo"
#: Its archive first has a forecast model's values, and ERA5's about five days later.
LOOK_BACK_HOURS = 7 * 24
EVERY_MINUTES = {"weather": 60, "forecasts": 180}
_DAY = timedelta(days=1)
_FORECAST_DAYS = 4
#: Our column, with its variable and the unit that the reply must state.
_AIR = {
    "temperature_c": ("temperature_2m", "°C"),
    "humidity_pct": ("relative_humidity_2m", "%"),
    "precipitation_mm": ("precipitation", "mm"),
}
_ARCHIVE = _AIR | {"wind speed 100 m (m/s)": ("wind_speed_100m", "m/s")}
_FORECAST = _AIR | {"wind_speed_ms": ("wind_speed_120m", "m/s")}
_OUT_OF_RANGE = "out of allowed range"


class OpenMeteo:
    """The archive, as a source of rows by day, and the latest forecast."""

    stem = STEM

    def __init__(
        self, settings: SourceSettings, site: SiteSettings, secrets: Secrets, first: date | None
    ) -> None:
        # publishers.toml knows these files by the last column.
        self.columns = ["timestamp", *_ARCHIVE, "open_meteo_grid_point"]
        self._settings = settings
        self._secrets = secrets
        self._first = settings.since or first
        self._place = place_of(settings, site)

    def days(self, start: date, end: date) -> tuple[date, date] | None:
        today = datetime.now(UTC).date()
        return max(start, self._first or start), min(end - _DAY, today)

    def sums(self, start: date, end: date) -> Sums:
        return {}

    def rows(self, start: date, end: date) -> Iterator[Rows]:
        """A day more is asked for, whose first hour has the last hour's precipitation."""
        now = datetime.now(UTC)
        try:
            reply = self._archive(start, min(end, now.date()))
        except InputError as error:
            # Near midnight, and on a server that lags, the newest days are not to be had yet.
            if _OUT_OF_RANGE not in str(error) or end < now.date() - 6 * _DAY:
                raise
            return
        point = f"{reply.get('latitude')} N {reply.get('longitude')} E"
        hours = _hours(reply, _ARCHIVE)
        yield [(*row, point) for row in hours if row[0].date() < end and row[0] <= now]

    def _archive(self, first: date, last: date) -> dict[str, Any]:
        return self._ask("archive-api", "archive", _ARCHIVE, start_date=first, end_date=last)

    def pull_forecast(self, pull: Pull) -> None:
        """It counts as issued when it was fetched, and joins that day's file."""
        reply = self._ask("api", "forecast", _FORECAST, forecast_days=_FORECAST_DAYS)
        issued = datetime.now(UTC).replace(microsecond=0)
        hours = _hours(reply, _FORECAST)
        rows = [(issued, *row) for row in hours if row[0] > issued - timedelta(hours=1)]
        latest = pull.draft.with_name(".latest")
        digest = write_rows(["issued_utc", "timestamp", *_FORECAST], [rows], latest)
        if digest is None:
            raise OSError("its forecast is empty")
        day = issued.date().isoformat()
        name = f"{day}/{STEM}.parquet"
        join_files([path for path in (pull.inbox / name, latest) if path.exists()], pull.draft)
        latest.unlink()
        pull.land(name)
        pull.state.parts[day] = {"digest": digest}
        pull.state.watermark = day

    def _ask(
        self, host: str, path: str, variables: dict[str, tuple[str, str]], **more: Any
    ) -> dict[str, Any]:
        key = self._secrets.own
        usual = f"https://{'customer-' if key else ''}{host}.open-meteo.com"
        base = self._secrets.filled(self._settings.base_url or usual).rstrip("/")
        query = {
            "latitude": self._place[0],
            "longitude": self._place[1],
            "hourly": ",".join(variable for variable, _ in variables.values()),
            "wind_speed_unit": "ms",
            "timeformat": "unixtime",
            "timezone": "GMT",
            **more,
            **({"apikey": key} if key else {}),
        }
        # Not with httpx, which logs every address, and so the key.
        url = f"{base}/v1/{path}?{urlencode(query)}"
        try:
            with urlopen(url, timeout=self._settings.timeout_seconds) as reply:
                return dict(json.load(reply))
        except HTTPError as error:
            reason = error.reason
            with error, suppress(ValueError, KeyError, TypeError):
                reason = json.load(error)["reason"]
            # Asking again at once would mend no request, and only use up more of a limit.
            kind = InputError if error.code < 500 else OSError
            raise kind(f"Open-Meteo answered {error.code}: {reason}") from None
        except (ValueError, TypeError):
            raise OSError("the answer is not Open-Meteo's JSON") from None


def place_of(settings: SourceSettings, site: SiteSettings) -> tuple[float, float]:
    if settings.latitude is not None and settings.longitude is not None:
        return settings.latitude, settings.longitude
    places = [
        (one.latitude, one.longitude)
        for one in (site.defaults, *site.turbines.values())
        if one.latitude is not None and one.longitude is not None
    ]
    if not places:
        raise InputError("it needs a place. Give it, or the turbines, a latitude and a longitude.")
    latitudes, longitudes = zip(*places, strict=True)
    return round(fmean(latitudes), 3), round(fmean(longitudes), 3)


def _hours(reply: dict[str, Any], variables: dict[str, tuple[str, str]]) -> list[tuple[Any, ...]]:
    """Its precipitation is of the hour before the stamp, and ours of the hour after."""
    hourly = reply.get("hourly", {})
    columns = []
    for variable, unit in variables.values():
        stated = reply.get("hourly_units", {}).get(variable)
        if variable not in hourly or stated != unit:
            raise InputError(f"Open-Meteo gave {variable} in {stated}, and not in {unit}.")
        cells = [None if cell is None else float(cell) for cell in hourly[variable]]
        columns.append([*cells[1:], None] if variable == "precipitation" else cells)
    times = [datetime.fromtimestamp(stamp, UTC) for stamp in hourly["time"]]
    return [row for row in zip(times, *columns, strict=True) if row[1] is not None]
