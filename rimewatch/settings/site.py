"""Everything that site.toml can say."""

import re
from datetime import date
from typing import Any, Literal, Self

from pydantic import Field, ValidationError, field_validator, model_validator

from rimewatch.errors import InputError
from rimewatch.settings._groups.availability import AvailabilitySettings
from rimewatch.settings._groups.heating import HeatingSettings
from rimewatch.settings._groups.links import TABLE_INBOXES, PublishSettings, SourceSettings
from rimewatch.settings._groups.long_term import LongTermSettings
from rimewatch.settings._groups.outlook import OutlookSettings
from rimewatch.settings.base import Settings, Zone
from rimewatch.settings.detection import DetectionSettings, ReferenceSettings
from rimewatch.settings.operation import NotificationSettings, ScheduleSettings, WorkerSettings
from rimewatch.settings.reading import InputSettings
from rimewatch.settings.recordings import LoadSettings, VibrationSettings
from rimewatch.settings.tiger import TigerSettings

State = Literal["normal", "fault", "maintenance", "curtailment", "icing", "heating", "excluded"]


class TurbineSettings(Settings):
    """One turbine. What it leaves out comes from `[defaults]`, which takes the same keys."""

    rated_kw: float | None = Field(None, gt=0, le=2e7)
    """Rated power, of the whole farm if its total stands in for a turbine. Unset: read off the
    top of the power curve."""
    elevation_m: float = Field(0, ge=-500, le=6_000)
    """Height above sea level, for air density where pressure is not measured."""
    latitude: float | None = Field(None, ge=-90, le=90)
    """Degrees north. Positions choose the neighbours, and belong under `[turbines.NAME]`."""
    longitude: float | None = Field(None, ge=-180, le=180)
    """Degrees east."""
    x_m: float | None = None
    """Easting in any one projection, in the place of latitude and longitude."""
    y_m: float | None = None
    """Northing in that projection."""
    hub_height_m: float | None = Field(None, gt=0, le=400)
    """Above the ground. In the outlook it takes the place of `[outlook] hub_height_m`."""
    rotor_diameter_m: float | None = Field(None, gt=0, le=400)
    """For the record: no figure depends on it."""
    cut_in_ms: float | None = Field(None, ge=0, le=10)
    """Expected power is zero under this wind. Unset: learnt from warm weather."""
    cut_out_ms: float | None = Field(None, ge=10, le=60)
    """Expected power is zero over this wind. Unset: 25, or more if the turbine runs there."""
    seed_turbine: str | None = None
    """A sister turbine whose bins stand in until this one's have filled."""
    seed_curve: tuple[tuple[float, float], ...] = ()
    """The maker's curve as [m/s, kW] pairs at standard density, used in the same way."""
    neighbours: tuple[str, ...] | None = None
    """Turbines whose wind stands in for an iced anemometer. Unset: the four nearest within 10
    km, or by name where positions are not known."""
    former_names: tuple[str, ...] = ()
    """Names under which it was known. Their history, and files that still use them, are its own."""
    commissioned: date | None = None
    """Its first day. Earlier days do not count against coverage. Unset: its first day with data."""
    retired: date | None = None
    """Its last day. Later days do not count against coverage, and raise no `no_data` alarm."""

    @field_validator("seed_curve")
    @classmethod
    def _rises_in_wind(cls, curve: tuple[tuple[float, float], ...]) -> Any:
        winds = [wind for wind, _ in curve]
        if len(curve) == 1 or winds != sorted(set(winds)):
            raise ValueError("needs two or more [m/s, kW] pairs in rising order of wind speed")
        return curve

    @model_validator(mode="after")
    def _has_one_whole_position(self) -> Self:
        axes = ("latitude", "longitude", "x_m", "y_m")
        given = [name for name in axes if getattr(self, name) is not None]
        if given not in ([], ["latitude", "longitude"], ["x_m", "y_m"]):
            raise ValueError("a position is latitude and longitude, or else x_m and y_m")
        return self

    @property
    def _position(self) -> tuple[float, ...]:
        """Latitude and longitude, or x and y. Empty if it has neither."""
        axes = (self.latitude, self.longitude, self.x_m, self.y_m)
        return tuple(value for value in axes if value is not None)


class StatusSettings(Settings):
    """What the values of the status column, and the entries of logs, mean."""

    ok: tuple[str, ...] = ()
    """Values of normal operation; any other is then not normal. Empty: judged by their words."""
    meanings: dict[str, State] = Field(default_factory=dict)
    """A status, or a log's code or text, to normal, fault, maintenance, curtailment, icing, heating
    or excluded."""


class LossSettings(Settings):
    """How losses are reported."""

    season_start_month: int = Field(7, ge=1, le=12)
    """A season is the twelve months from this one. July keeps a northern winter whole."""
    price_per_mwh: float | None = Field(None, ge=0)
    """Price of energy. Unset: no money is reported."""
    currency: str = "EUR"
    """Shown beside money."""


class SiteSettings(Settings):
    """A wind farm."""

    name: str = "Wind farm"
    """Shown on reports."""
    timezone: Zone = "UTC"
    """Days, months, seasons and schedules follow this zone."""
    input: InputSettings = Field(default_factory=InputSettings)
    inputs: dict[str, InputSettings] = Field(default_factory=dict)
    """By folder under the inbox, as in `[inputs.weather]`: the keys that differ from `[input]`."""
    sources: dict[str, SourceSettings] = Field(default_factory=dict)
    publish: PublishSettings = Field(default_factory=PublishSettings)
    status: StatusSettings = Field(default_factory=StatusSettings)
    defaults: TurbineSettings = Field(default_factory=TurbineSettings)
    turbines: dict[str, TurbineSettings] = Field(default_factory=dict)
    reference: ReferenceSettings = Field(default_factory=ReferenceSettings)
    detection: DetectionSettings = Field(default_factory=DetectionSettings)
    losses: LossSettings = Field(default_factory=LossSettings)
    availability: AvailabilitySettings = Field(default_factory=AvailabilitySettings)
    heating: HeatingSettings = Field(default_factory=HeatingSettings)
    tiger: TigerSettings = Field(default_factory=TigerSettings)
    outlook: OutlookSettings = Field(default_factory=OutlookSettings)
    long_term: LongTermSettings = Field(default_factory=LongTermSettings)
    vibration: VibrationSettings = Field(default_factory=VibrationSettings)
    loads: LoadSettings = Field(default_factory=LoadSettings)
    schedules: ScheduleSettings = Field(default_factory=ScheduleSettings)
    notifications: NotificationSettings = Field(default_factory=NotificationSettings)
    workers: WorkerSettings = Field(default_factory=WorkerSettings)

    @model_validator(mode="after")
    def _warm_is_not_cold(self) -> Self:
        if self.reference.min_temperature_c <= self.detection.max_temperature_c:
            raise ValueError(
                "reference.min_temperature_c must be above detection.max_temperature_c, "
                "or iced rows would make the reference"
            )
        return self

    @model_validator(mode="after")
    def _a_name_has_one_owner(self) -> Self:
        former = [name for own in self.turbines.values() for name in own.former_names]
        for name in former:
            if name in self.turbines or former.count(name) > 1:
                raise ValueError(
                    f"{name!r} is among a turbine's former_names, and so cannot have a "
                    "[turbines] section or be another's former name"
                )
        return self

    @model_validator(mode="after")
    def _positions_are_comparable(self) -> Self:
        if self.defaults._position:
            raise ValueError("a position belongs under [turbines.NAME], not under [defaults]")
        if len({own.latitude is None for own in self.turbines.values() if own._position}) > 1:
            raise ValueError("give all positions as latitude and longitude, or all as x_m and y_m")
        return self

    @field_validator("inputs")
    @classmethod
    def _of_inboxes(cls, inputs: dict[str, InputSettings]) -> Any:
        for folder in inputs:
            if folder.partition("/")[0] not in TABLE_INBOXES:
                raise ValueError(f"{folder!r} must begin with one of {', '.join(TABLE_INBOXES)}")
        return inputs

    @field_validator("sources")
    @classmethod
    def _plainly_named(cls, sources: dict[str, SourceSettings]) -> Any:
        if not all(re.fullmatch(r"[a-z][a-z0-9_]{0,40}", name) for name in sources):
            raise ValueError("name each source with small letters, digits and underscores")
        return sources

    def _input_of(self, name: str) -> InputSettings:
        """For a file or a folder, by its path under the inbox."""
        found = self.input
        for folder in sorted(self.inputs, key=len):
            if f"{name}/".startswith(f"{folder.rstrip('/')}/"):
                own = self.inputs[folder].model_dump(exclude_unset=True)
                for key in own.keys() & {"columns", "units"}:
                    own[key] = getattr(found, key) | own[key]
                found = found.model_copy(update=own)
        return found

    def _current_name(self, name: str) -> str:
        if name in self.turbines:
            return name
        return next((now for now, own in self.turbines.items() if name in own.former_names), name)

    def turbine(self, turbine_id: str) -> TurbineSettings:
        """One turbine's settings, with the defaults filled in."""
        own = self.turbines.get(self._current_name(turbine_id))
        return self.defaults.model_copy(update=own.model_dump(exclude_unset=True) if own else {})


def parse_settings(values: dict[str, Any], source: str) -> SiteSettings:
    """Check settings, and name each bad one as it is written in ``source``."""
    try:
        return SiteSettings.model_validate(values)
    except ValidationError as error:
        faults = []
        for fault in error.errors():
            cause = fault["msg"].removeprefix("Value error, ")
            if fault["type"] == "extra_forbidden":
                cause = "there is no such setting; check its spelling and its [section]"
            faults.append(f"{'.'.join(map(str, fault['loc'])) or 'settings'}: {cause}")
        raise InputError(f"{source}: {'; '.join(faults)}") from None
