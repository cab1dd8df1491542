"""For notebooks: a frame in, events and losses out."""

import os
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import pandas as pd

from rimewatch._outlook.analysed import known_at, outlook_of, usual_time
from rimewatch.errors import InputError
from rimewatch.losses._intervals.uncertainty import ERROR_TERMS
from rimewatch.losses._totals.periods import VERSIONS, roll_up
from rimewatch.pipeline.analysis import analyze_inputs
from rimewatch.readers._assets.applying import read_with_assets
from rimewatch.readers._kinds.forecasts import read_forecasts
from rimewatch.readers.inputs import Inputs, complete_settings, read_inputs
from rimewatch.report._notebook import figures
from rimewatch.report._notebook.measured import Surroundings, curve_points
from rimewatch.report._notebook.summary import summary_html
from rimewatch.settings import SiteSettings, parse_settings

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_Source: TypeAlias = pd.DataFrame | str | os.PathLike[str] | Sequence[str | os.PathLike[str]]


@dataclass(frozen=True, eq=False)
class Result:
    """Frames with the columns of the report tables. Times are UTC, and NaN means unknown."""

    totals: pd.DataFrame
    """One row per turbine, over all of its data."""
    events: pd.DataFrame
    alarms: pd.DataFrame
    daily: pd.DataFrame
    monthly: pd.DataFrame
    seasons: pd.DataFrame
    intervals: pd.DataFrame
    quarantine: pd.DataFrame
    notes: list[str]
    """What was assumed, and why any loss is unknown."""
    doubtful_events: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Shortfalls that may be ice, and are not in the loss."""
    turbine_changes: pd.DataFrame = field(default_factory=pd.DataFrame)
    _surroundings: Surroundings = field(default_factory=Surroundings, repr=False)

    def plot_event(self, event: str | pd.Series | None = None) -> "Figure":
        """Power, wind and temperature round an event, beside the neighbours'.

        ``event`` is the ``event_id`` or the row of an event, which may be a doubtful one. By
        default it is the costliest.
        """
        chosen = figures.choose_event(event, self.events, [self.doubtful_events])
        trace = self._surroundings.trace(self.intervals, chosen)
        return figures.event_figure(trace, chosen, self._surroundings.timezone)

    def plot_power_curve(self, turbine: str | None = None) -> "Figure":
        """A turbine's power against the wind, with its iced points and its reference curve."""
        name = figures.choose_turbine(turbine, list(self.totals["turbine_id"]))
        bins = self._surroundings.bins.get(name, pd.DataFrame())
        return figures.power_curve_figure(curve_points(self.intervals, name), bins, name)

    def _repr_html_(self) -> str:
        first, last = self.totals["first_utc"].min(), self.totals["last_utc"].max()
        frames = [name for name, own in vars(self).items() if isinstance(own, pd.DataFrame)]
        unknown = self.totals["turbine_id"][self.totals["loss_kwh"].isna()]
        why_unknown = [note for note in self.notes if note.startswith(tuple(unknown + ": "))]
        return summary_html(
            f"Icing from {first:%Y-%m-%d} to {last:%Y-%m-%d}, UTC",
            self.totals,
            [*self._surroundings.cautions, *why_unknown],
            f"Events: {len(self.events):,}, and {len(self.doubtful_events):,} doubtful. "
            f"Frames: {', '.join(frames)}. What was assumed: notes. "
            "Charts: plot_event(), plot_power_curve().",
        )


def analyze(
    scada: _Source,
    *,
    rated_kw: float | None = None,
    elevation_m: float | None = None,
    timezone: str | None = None,
    method: str | None = None,
    columns: Mapping[str, str] | None = None,
    ok_status: Sequence[str] | None = None,
    price_per_mwh: float | None = None,
    weather: _Source | None = None,
    events: _Source | None = None,
    assets: pd.DataFrame | str | os.PathLike[str] | None = None,
    settings: Mapping[str, Any] | None = None,
) -> Result:
    """Find icing events and losses, as `rimewatch analyze` does for files.

    Each input is a frame, a path or a list of paths. A frame's columns are recognised and checked
    as a file's are; time and turbine may be in the index.
    ``weather`` supplies temperature, moisture and wind, ``events`` is a status log,
    ``assets`` is one table of the turbines' positions, heights and ratings, and ``settings`` holds
    any other section of site.toml. Raises ``InputError`` with the cause and the remedy.
    """
    given: dict[str, dict[str, Any]] = {
        "defaults": {"rated_kw": rated_kw, "elevation_m": elevation_m},
        "input": {"timezone": timezone, "columns": columns},
        "detection": {"method": method},
        "status": {"ok": [ok_status] if isinstance(ok_status, str) else ok_status},
        "losses": {"price_per_mwh": price_per_mwh},
    }
    site = _settings(given, settings, timezone, "analyze")
    with _as_files(scada=scada, weather=weather, events=events, assets=assets) as paths:
        inputs, site = _read(paths, site)
    site, guesses = complete_settings(inputs, site)
    found = analyze_inputs(inputs, site)
    daily = found.table("daily").drop(columns=VERSIONS)
    working = ["logged_ice", "confirmed", "maybe_cold"]
    return Result(
        totals=found.totals(),
        events=found.table("events").drop(columns=VERSIONS),
        alarms=found.table("alarms").drop(columns=VERSIONS),
        daily=roll_up(daily, "day", site),
        monthly=roll_up(daily, "month", site),
        seasons=roll_up(daily, "season", site),
        intervals=found.table("intervals").drop(columns=[*VERSIONS, *ERROR_TERMS, *working]),
        quarantine=inputs.quarantine,
        notes=found.notes
        + found.cautions
        + guesses
        + [f"{t.turbine_id}: {note}" for t in found.turbines for note in t.notes],
        doubtful_events=found.table("doubtful").drop(columns=VERSIONS),
        turbine_changes=found.changes(),
        _surroundings=Surroundings.of(found, inputs),
    )


def outlook(
    scada: _Source,
    forecast: _Source,
    *,
    rated_kw: float | None = None,
    at: datetime | str | None = None,
    elevation_m: float | None = None,
    timezone: str | None = None,
    columns: Mapping[str, str] | None = None,
    weather: _Source | None = None,
    events: _Source | None = None,
    assets: pd.DataFrame | str | os.PathLike[str] | None = None,
    settings: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """Each turbine's chance of ice, loss and net production, for the next 72 forecast hours.

    ``forecast`` has the columns of a file in inbox/forecasts/; the rest is as for ``analyze``.
    Nothing issued or measured after ``at`` is used. That is UTC unless it has a zone. By default
    it is the end of ``scada``, or the next issue if none by then looks a day ahead.
    The frame has the columns of the table ``icing_outlook``, and ``attrs["notes"]``.
    """
    given: dict[str, dict[str, Any]] = {
        "defaults": {"rated_kw": rated_kw, "elevation_m": elevation_m},
        "input": {"timezone": timezone, "columns": columns},
    }
    site = _settings(given, settings, timezone, "outlook")
    with _as_files(
        scada=scada, weather=weather, events=events, forecast=forecast, assets=assets
    ) as paths:
        if not paths["forecast"]:
            raise InputError("forecast must be a pandas DataFrame, a path or a list of paths.")
        inputs, site = _read(paths, site)
        readings = [read_forecasts(path, site._input_of("forecasts")) for path in paths["forecast"]]
    forecasts = pd.concat([reading.frame for reading in readings], ignore_index=True)
    issued = usual_time(inputs.scada, forecasts) if at is None else _time(at)
    inputs = known_at(inputs, issued)
    site, notes = complete_settings(inputs, site)
    hours, doubts = outlook_of(inputs, site, forecasts, issued)
    if later := forecasts["issued_utc"][forecasts["issued_utc"] > issued].nunique():
        doubts.append(f"{later} forecasts issued after {issued:%F %H:%M} UTC were not used.")
    hours.attrs["notes"] = [*notes, *(note for one in readings for note in one.notes), *doubts]
    return hours


def _read(paths: dict[str, list[Path]], site: SiteSettings) -> tuple[Inputs, SiteSettings]:
    if len(paths["assets"]) > 1:
        raise InputError("assets must be one pandas DataFrame or one path.")
    read = partial(read_inputs, paths["scada"], paths["weather"], logs={"events": paths["events"]})
    return read_with_assets(read, site, next(iter(paths["assets"]), None))


def _time(at: datetime | str) -> pd.Timestamp:
    time = pd.to_datetime(at, utc=True, format="ISO8601", errors="coerce")
    if pd.isna(time):
        raise InputError(f"at: {at!r} is not a time such as '2026-01-15 12:00'.")
    return time


def _settings(
    given: dict[str, dict[str, Any]],
    settings: Mapping[str, Any] | None,
    timezone: str | None,
    source: str,
) -> SiteSettings:
    values = {**(settings or {}), **({"timezone": timezone} if timezone else {})}
    for section, own in given.items():
        values[section] = {
            **values.get(section, {}),
            **{k: v for k, v in own.items() if v is not None},
        }
    return parse_settings(values, source)


@contextmanager
def _as_files(**sources: _Source | None) -> Iterator[dict[str, list[Path]]]:
    """By way of Parquet, a frame meets the very readers and checks that a file does."""
    with tempfile.TemporaryDirectory(prefix="rimewatch-") as folder:
        try:
            yield {name: _paths(source, Path(folder) / name) for name, source in sources.items()}
        except InputError as error:
            raise InputError(str(error).replace(str(Path(folder) / "x")[:-1], "")) from None


def _paths(source: _Source | None, place: Path) -> list[Path]:
    if source is None:
        return []
    if isinstance(source, pd.DataFrame):
        return [_saved(source, place)]
    named = source if isinstance(source, list | tuple) and source else [source]
    paths = [Path(one) for one in named if isinstance(one, str | os.PathLike)]
    if len(paths) < len(named):
        raise InputError(
            f"{place.name} must be a pandas DataFrame, a path or a list of paths, not "
            f"{type(source).__name__}."
        )
    return paths


def _saved(frame: pd.DataFrame, path: Path) -> Path:
    if isinstance(frame.columns, pd.MultiIndex):
        frame = frame.set_axis([" ".join(map(str, key)).strip() for key in frame.columns], axis=1)
    if frame.columns.has_duplicates:
        raise InputError(
            f"{path.name}: the column {frame.columns[frame.columns.duplicated()][0]!r} is there "
            "twice. Drop one."
        )
    repeated = [name for name in frame.index.names if name in frame.columns]
    plain = (frame.drop(columns=repeated)).rename(columns=str)
    plain.astype({name: "str" for name in plain if plain[name].dtype == object}).to_parquet(path)
    return path
