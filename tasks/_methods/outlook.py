"""Issue the icing outlook, and queue its daily message."""

from dataclasses import dataclass, replace

import pandas as pd

from rimewatch._outlook.analysed import readings_of, service_end
from rimewatch._outlook.days import message_of
from rimewatch._outlook.farm import farm_notes, farm_outlook
from rimewatch._outlook.issue import Outlook, Turbine, issue_outlook
from rimewatch._outlook.skill import skill_by_lead
from rimewatch.pipeline._steps.prepare import Records
from rimewatch.settings._groups.outlook import OutlookSettings
from rimewatch.site._upkeep.day_ahead import due_issue
from tasks._engine.job import Job
from tasks._engine.step import TurbineStep
from warehouse._alerts import outbox
from warehouse._db.runs import Run
from warehouse._models import versions
from warehouse._results import changes, outlooks

#: A turbine, and the outlook's own time.
_Due = tuple[str, pd.Timestamp]


@dataclass(eq=False)
class OutlookJob(Job):
    turbine_id: str
    turbine: Turbine
    records: Records
    forecasts: pd.DataFrame
    past: pd.DataFrame
    issued: pd.Timestamp
    settings: OutlookSettings

    def compute(self) -> tuple[Outlook, pd.DataFrame]:
        moisture = readings_of(self.records.scada, self.records.weather)
        turbine = replace(self.turbine, moisture=moisture)
        found = issue_outlook(turbine, self.forecasts, self.issued, self.settings)
        return found, skill_by_lead(self.past, found.iced)


class IssueOutlook(TurbineStep):
    """Only for the present. Stored events have had hindsight, so no past time gets an outlook."""

    label = "Looking ahead"

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self._in_service: list[str] = []
        self._data_end: pd.Timestamp | None = None
        self._found: dict[str, tuple[Outlook, pd.DataFrame]] = {}

    def _plan(self) -> list[_Due]:
        now = pd.Timestamp.now("UTC")
        forecast = outlooks.newest_forecast(self.warehouse, now)
        stamps = changes.latest_stamps(self.warehouse, now) if forecast else {}
        if not forecast or not stamps:
            return []
        newest, reach = forecast
        data_end = max(stamps.values()) + outlooks.interval_at(self.warehouse, max(stamps.values()))
        self._data_end = min(data_end, now)
        issued = max(newest, self._data_end)
        if reach < issued:
            self.run.outcome.notes.append(
                f"There is no outlook: the forecasts end on {reach:%Y-%m-%d %H:%M} UTC."
            )
            return []
        if not self._is_due(issued, now):
            return []
        # All or none, because the farm's ranges come from all its turbines' paths.
        names = {*stamps, *self.settings.turbines}
        ends = {name: service_end(self.settings, name) for name in sorted(names)}
        self._in_service = [name for name, end in ends.items() if end is None or end > issued]
        due = [name for name in self._in_service if name in stamps]
        return [(name, issued) for name in due if self._has_rating(name)]

    def _is_due(self, issued: pd.Timestamp, now: pd.Timestamp) -> bool:
        last = outlooks.last_issue(self.warehouse)
        if last is None or issued - last >= pd.Timedelta(hours=self.settings.outlook.every_hours):
            return True
        return issued > last and bool(
            due_issue(self.run.site, now) or outlooks.has_critical_alarm_since(self.warehouse, last)
        )

    def _has_rating(self, turbine_id: str) -> bool:
        own = self.settings.turbine(turbine_id)
        if not (own.rated_kw or turbine_id in self.references):
            self.run.outcome.notes.append(f"{turbine_id}: its outlook needs rated_kw in site.toml.")
            return False
        return True

    def work_days(self) -> float:
        return len(self.queue) * self.settings.outlook.window_days / 4

    def load(self, item: _Due) -> OutlookJob:
        turbine_id, issued = item
        own = self.settings.turbine(turbine_id)
        start = issued - pd.Timedelta(days=self.settings.outlook.window_days)
        reference = None
        if in_use := self.references.get(turbine_id):
            reference = versions.read_reference(self.warehouse, in_use.version)
        turbine = Turbine(
            intervals=outlooks.read_intervals(self.warehouse, turbine_id, start),
            moisture=pd.DataFrame(),
            reference=reference,
            rated_kw=reference.rated_kw if reference else own.rated_kw or 0,
            elevation_m=own.elevation_m,
            hub_height_m=own.hub_height_m,
            farm_end=self._data_end,
            service_end=service_end(self.settings, turbine_id),
        )
        records = self._history(turbine_id, start, issued)
        forecasts = outlooks.read_forecasts(self.warehouse, turbine_id, start, issued)
        past = outlooks.read_past_outlooks(self.warehouse, turbine_id, issued)
        settings = self.settings.outlook
        return OutlookJob(turbine_id, turbine, records, forecasts, past, issued, settings)

    def save(self, job: OutlookJob, result: tuple[Outlook, pd.DataFrame]) -> None:
        if len(result[0].hours):
            self._found[job.turbine_id] = result

    def finish(self) -> None:
        if self._found:
            self._store()
        self._tell()

    def _store(self) -> None:
        for turbine_id, (found, skill) in self._found.items():
            outlooks.store(self.run, turbine_id, found.hours, " ".join(found.notes), skill)
        by_turbine = {name: found for name, (found, _) in sorted(self._found.items())}
        left_out = [name for name in self._in_service if name not in by_turbine]
        farm = farm_outlook(by_turbine.values(), self.settings.timezone).assign(
            data_end_utc=self._data_end,
            left_out=", ".join(left_out) or None,
            reason="\n".join(farm_notes(by_turbine)) or None,
        )
        outlooks.store_farm(self.run, farm)
        self.warehouse.commit()

    def _tell(self) -> None:
        hour = self.settings.outlook.message_hour
        now = pd.Timestamp.now(self.settings.timezone)
        if hour is None or now.hour < hour or self.warehouse.state.outlook_day == now.date():
            return
        hours = outlooks.latest(self.warehouse)
        coming = hours[hours["timestamp"] > now - pd.Timedelta(hours=1)]
        farm = outlooks.latest_of_farm(self.warehouse)
        if len(coming) and (message := message_of(coming, farm, self.settings)):
            outbox.announce(self.run, message)
            self.warehouse.state.outlook_day = now.date()
            self.warehouse.commit()
