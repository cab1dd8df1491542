"""The options that describe input files, shared by the commands that read them."""

import functools
import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rimewatch.errors import InputError
from rimewatch.settings.methods import DEFAULT_METHOD, METHODS
from rimewatch_cli._console.asking import read_or_ask

if TYPE_CHECKING:
    from rimewatch.readers.inputs import Inputs
    from rimewatch.settings import SiteSettings

SiteFolder = Annotated[Path, typer.Argument(metavar="SITE", help="The site's folder.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON and nothing else.")]
Seed = Annotated[int, typer.Option(min=0, max=2**31, help="Seed of the random numbers.")]
Method = Annotated[
    str | None,
    typer.Option(metavar="NAME", help=f"One of {', '.join(METHODS)}. Default: {DEFAULT_METHOD}."),
]
Price = Annotated[
    float | None, typer.Option(metavar="N", help="Price of energy, for the loss in money.")
]


def day_option(*flags: str, help: str) -> Any:
    return typer.Option(*flags, formats=["%Y-%m-%d"], metavar="DATE", help=help)


FirstDay = Annotated[datetime, day_option("--from", help="The first day.")]
LastDay = Annotated[datetime, day_option("--to", help="The last day, included.")]
AnyFirstDay = Annotated[datetime | None, day_option("--from", help="The first day.")]
AnyLastDay = Annotated[datetime | None, day_option("--to", help="The last day, included.")]


def _option(help_text: str, metavar: str) -> Any:
    return typer.Option(help=help_text, metavar=metavar, rich_help_panel="Input")


@dataclass
class InputOptions:
    """What the user says about the files."""

    rated_kw: Annotated[float | None, _option("Rated power. Default: from the data.", "N")] = None
    elevation_m: Annotated[float | None, _option("Height above sea level.", "N")] = None
    timezone: Annotated[
        str | None, _option("Zone of the site, and of stamps that carry none.", "ZONE")
    ] = None
    weather: Annotated[
        list[Path] | None, _option("Supplies temperature where SCADA has none.", "FILE")
    ] = None
    events: Annotated[list[Path] | None, _option("A status or event log. Repeatable.", "FILE")] = (
        None
    )
    labels: Annotated[list[Path] | None, _option("Times of known icing.", "FILE")] = None
    exclusions: Annotated[list[Path] | None, _option("Times to leave out.", "FILE")] = None
    column: Annotated[
        list[str] | None, _option("The header of a field. Repeatable.", "FIELD=HEADER")
    ] = None
    ok_status: Annotated[
        list[str] | None, _option("A status of normal operation. Repeatable.", "VALUE")
    ] = None

    meaning: Annotated[
        list[str] | None,
        _option("What a status or a log's code means, as in 6540=icing.", "TEXT=STATE"),
    ] = None
    unit: Annotated[list[str] | None, _option("The unit of a field. Repeatable.", "FIELD=UNIT")] = (
        None
    )
    stamps: Annotated[
        str | None, _option("start or end: what a stamp marks of its interval.", "END")
    ] = None
    decimal: Annotated[
        str | None, _option("point or comma, where a file leaves it open.", "MARK")
    ] = None
    encoding: Annotated[str | None, _option("Code page of text that is not Unicode.", "NAME")] = (
        None
    )
    turbine: Annotated[str | None, _option("The turbine of files that name none.", "NAME")] = None
    turbine_pattern: Annotated[
        str | None,
        _option("A regular expression that finds the turbine in a file's name.", "REGEX"),
    ] = None
    date_order: Annotated[
        str | None, _option("day-first or month-first, where a file leaves it open.", "ORDER")
    ] = None
    assets: Annotated[
        Path | None, _option("A table of the turbines' positions, heights and ratings.", "FILE")
    ] = None
    season_start_month: Annotated[
        int | None, _option("A season's first month, 1 to 12. Default: 7.", "N")
    ] = None

    stored: Annotated[
        str | None, _option("sampled or on-change: how a historian stores values.", "WAY")
    ] = None
    weather_timezone: Annotated[
        str | None, _option("Zone of a weather file that states none. Default: --timezone.", "ZONE")
    ] = None

    def settings(
        self, method: str | None = None, price_per_mwh: float | None = None, name: str | None = None
    ) -> "SiteSettings":
        from rimewatch.settings import parse_settings

        def given(**values: Any) -> dict[str, Any]:
            return {key: value for key, value in values.items() if value not in (None, {})}

        values = given(
            name=name,
            timezone=self.timezone,
            input=given(
                timezone=self.timezone,
                date_order=self.date_order,
                columns=_pairs(self.column, "--column"),
                units=_pairs(self.unit, "--unit"),
                stamps=self.stamps,
                stored=self.stored,
                decimal=self.decimal,
                encoding=self.encoding,
                turbine=self.turbine,
                turbine_pattern=self.turbine_pattern,
            ),
            inputs=given(weather=given(timezone=self.weather_timezone)),
            status=given(ok=self.ok_status, meanings=_pairs(self.meaning, "--meaning")),
            defaults=given(rated_kw=self.rated_kw, elevation_m=self.elevation_m),
            losses=given(price_per_mwh=price_per_mwh, season_start_month=self.season_start_month),
            detection=given(method=method),
        )
        return parse_settings(values, "options")

    def further_files(self) -> dict[str, list[Path]]:
        """The files beside the SCADA files, by inbox."""
        return {
            name: getattr(self, name) or []
            for name in ("weather", "events", "labels", "exclusions")
        }

    def read(
        self, files: Sequence[Path], settings: "SiteSettings"
    ) -> tuple["Inputs", "SiteSettings"]:
        """The checked data, and the settings completed from it."""
        from rimewatch.readers._assets.applying import read_with_assets
        from rimewatch.readers.inputs import complete_settings, read_inputs

        further = self.further_files()
        weather = further.pop("weather")
        read = functools.partial(read_inputs, files, weather, logs=further)
        inputs, settings = read_or_ask(
            lambda site: read_with_assets(read, site, self.assets), settings
        )
        settings, guesses = complete_settings(inputs, settings)
        inputs.notes += guesses
        return inputs, settings


def _pairs(texts: list[str] | None, option: str) -> dict[str, str]:
    for text in texts or []:
        if "=" not in text:
            raise InputError(f"{option} {text!r} has no '='. Write it as {option} NAME=VALUE.")
    return {key.strip(): value for key, _, value in (text.partition("=") for text in texts or [])}


def with_input_options(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's parameter ``options`` by the fields of ``InputOptions``."""
    own = [p for p in inspect.signature(command).parameters.values() if p.name != "options"]
    shared = inspect.signature(InputOptions).parameters

    @functools.wraps(command)
    def wrapper(**values: Any) -> None:
        options = InputOptions(**{name: values.pop(name) for name in shared})
        command(**values, options=options)

    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (*own, *shared.values())]
    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {p.name: p.annotation for p in parameters}
    return wrapper
