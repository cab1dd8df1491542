"""How a file would be read, and the settings that would settle what it leaves open."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from rimewatch._reading.questions import Candidates, Question, likeliest, open_fields
from rimewatch.errors import InputError
from rimewatch.fields import REQUIRED
from rimewatch.quality.checks import ESSENTIAL
from rimewatch.readers import OtherContent, Reading, read_log, read_scada, read_weather
from rimewatch.readers._columns.columns import label
from rimewatch.readers._columns.known import Known
from rimewatch.readers._columns.scores import CLEAR, header_score
from rimewatch.readers._columns.vocabulary import FRAGMENTS
from rimewatch.readers._formats.containers import first_table
from rimewatch.readers._kinds.prices import read_prices
from rimewatch.settings import SiteSettings

_MOST_QUESTIONS = 6
_OF_A_TURBINE = {"rotor_speed_rpm", "generator_speed_rpm", "pitch_deg", "status"}
_A_PRICE = re.compile(
    "|".join(["/ ?[km]wh", *(word for word in FRAGMENTS["price"] if not word.endswith("wh"))]),
    re.IGNORECASE,
)
T = TypeVar("T")


@dataclass
class Preview:
    """``answers`` has the likeliest keys of ``[input]``. The rest is read under them."""

    path: Path
    inbox: str
    columns: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    rows: int | None = None
    turbines: list[str] = field(default_factory=list)
    first_utc: pd.Timestamp | None = None
    last_utc: pd.Timestamp | None = None
    missing: list[str] = field(default_factory=list)
    candidates: Candidates = field(default_factory=dict)
    questions: list[str] = field(default_factory=list)
    answers: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    mean_price_per_mwh: float | None = None


def merged(answers: Mapping[str, Any], more: Mapping[str, Any]) -> dict[str, Any]:
    nested = {k: answers.get(k, {}) | v for k, v in more.items() if isinstance(v, dict)}
    return {**answers, **more, **nested}


def answered(site: SiteSettings, answers: Mapping[str, Any]) -> SiteSettings:
    current = {key: getattr(site.input, key) for key in answers}
    return site.model_copy(update={"input": site.input.model_copy(update=merged(current, answers))})


def settle(
    read: Callable[[SiteSettings], T], site: SiteSettings
) -> tuple[T | None, list[Question], dict[str, Any]]:
    """Read again under the likeliest answer to each question, so that all come up at once."""
    questions: list[Question] = []
    answers: dict[str, Any] = {}
    while len(questions) < _MOST_QUESTIONS:
        try:
            return read(answered(site, answers)), questions, answers
        except Question as question:
            if merged(answers, question.answer) == answers:
                return None, [*questions, question], answers
            questions.append(question)
            answers = merged(answers, question.answer)
    return None, questions, answers


def preview_file(path: Path, site: SiteSettings, known: Known, inbox: str = "scada") -> Preview:
    """A file given as SCADA data that holds no power is tried as prices, weather, and a log."""
    if inbox == "scada" and _is_of_prices(path, site):
        inbox = "prices"
    preview = Preview(path, inbox)
    try:
        _fill(preview, site, known)
    except InputError as error:
        if not path.exists():
            raise
        preview.questions.append(str(error))
        preview.missing = ["timestamp", *ESSENTIAL] if inbox == "scada" else []
        if isinstance(error, OtherContent) and inbox == "scada":
            return _as_other(path, site, known, ("events", "weather")) or preview
    has_no_power = "power_kw" in preview.missing and not preview.candidates.get("power_kw")
    if has_no_power and preview.columns.keys().isdisjoint(_OF_A_TURBINE):
        return _as_other(path, site, known, ("weather",)) or preview
    return preview


def _is_of_prices(path: Path, site: SiteSettings) -> bool:
    """By the headers of its first table."""
    with suppress(InputError, StopIteration):
        table = first_table(path, site.input)
        labels = [label(table, at) for at in range(len(table.layout.headers))]
        is_measured = any(header_score("wind_speed_ms", text) >= CLEAR for text in labels)
        return any(map(_A_PRICE.search, labels)) and not is_measured
    return False


def _as_other(
    path: Path, site: SiteSettings, known: Known, inboxes: tuple[str, ...]
) -> Preview | None:
    for inbox in inboxes:
        preview = Preview(path, inbox)
        with suppress(InputError):
            _fill(preview, site, known)
            if preview.rows:
                preview.missing = [name for name in REQUIRED if name not in preview.columns] * (
                    inbox == "weather"
                )
                return preview
    return None


def _fill(preview: Preview, site: SiteSettings, known: Known) -> None:
    def read(settings: SiteSettings) -> list[Reading]:
        if preview.inbox == "scada":
            return [_outline(part) for part in read_scada(preview.path, settings.input, known)]
        own = settings._input_of(preview.inbox)
        if preview.inbox == "weather":
            return [read_weather(preview.path, own)]
        if preview.inbox == "prices":
            return [read_prices(preview.path, own, currency="")]
        return [read_log(preview.path, own, preview.inbox, known)]

    readings, questions, preview.answers = settle(read, site)
    preview.questions = [str(question) for question in questions]
    for question in questions:
        preview.columns |= question.mapping
        preview.candidates |= question.candidates
    if readings:
        _describe(preview, readings)
    # What was only assumed, in order to read on, is not shown as chosen.
    assumed = preview.answers.get("columns", {})
    preview.columns = {k: v for k, v in preview.columns.items() if k not in assumed}
    if preview.inbox == "scada":
        preview.missing = [
            name for name in ("timestamp", *ESSENTIAL) if name not in preview.columns
        ]
    if readings and (
        unasked := {
            n: readings[0].candidates.get(n, [])
            for n in preview.missing
            if n not in preview.candidates
        }
    ):
        preview.candidates |= unasked
        preview.questions.append(f"Some columns are open.\n{open_fields(unasked)}")
        preview.answers = merged(preview.answers, {"columns": likeliest(unasked)})


def _outline(reading: Reading) -> Reading:
    """Without its values, so that a large file is never in memory whole."""
    reading.frame = reading.frame[["turbine_id", "timestamp"]].drop_duplicates()
    return reading


def _describe(preview: Preview, readings: list[Reading]) -> None:
    frame = pd.concat([reading.frame for reading in readings])
    stamps = frame["start_utc" if "start_utc" in frame else "timestamp"]
    preview.rows = len(frame.drop_duplicates())
    preview.turbines = sorted(frame["turbine_id"].unique()) if "turbine_id" in frame else []
    if len(frame):
        preview.first_utc = stamps.min()
        preview.last_utc = stamps.max()
    if len(frame) and "price_per_mwh" in frame:
        mean = np.average(frame["price_per_mwh"], weights=frame["interval_s"])
        preview.mean_price_per_mwh = round(float(mean), 4)
    for reading in readings:
        preview.columns |= reading.mapping
        preview.units |= reading.units
        preview.notes += [note for note in reading.notes if note not in preview.notes]
    if held := sum(len(reading.unreadable) for reading in readings):
        preview.notes.append(f"{held:,} values or rows cannot be read, and would be set aside.")
