"""Issue the icing outlook, and queue its daily message."""

from dataclasses import dataclass, replace

import pandas as pd

from rimewatch._outlook.days import message_of
from rimewatch._outlook.issue import Outlook, Turbine, issue_outlook
from rimewatch._outlook.skill import skill_by_lead
from rimewatch.pipeline._steps.prepare import Records
from rimewatch.pipeline._steps.weather import with_weather
from rimewatch.settings._groups.outlook import OutlookSettings
from tasks._engine.job import Job
from tasks._engine.step import TurbineStep
from warehouse._alerts import outbox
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
        rows = self.records.scada
        weather = with_weather(rows, self.records.weather)
        moisture = pd.DataFrame({"timestamp": rows["timestamp"], **weather})
        turbine = replace(self.turbine, moisture=moisture)
        found = issue_outlook(turbine, self.forecasts, self.issued, self.settings)
        return found, skill_by_lead(self.past, found.iced)


class IssueOutlook(TurbineStep):
    """Only for the present. Stored events have had hindsight, so no past time gets an outlook."""

    label = "Looking ahead"

    def _plan(self) -> list[_Due]:
        now = pd.Timestamp.now("UTC")
        forecast = outlooks.newest_forecast(self.warehouse, now)
        stamps = changes.latest_stamps(self.warehouse, now) if forecast else {}
        if not forecast or not stamps:
            return []
        newest, reach = forecast
        data_end = max(stamps.values()) + outlooks.interval_at(self.warehouse, max(stamps.values()))
        issued = max(newest, min(data_end, now))
        if reach < issued:
            self.run.outcome.notes.append(
                f"There is no outlook: the forecasts end on {reach:%Y-%m-%d %H:%M} UTC."
            )
            return []
        last = outlooks.last_issues(self.warehouse)
        fresh = issued - pd.Timedelta(hours=self.settings.outlook.every_hours)
        due = [name for name in stamps if last.get(name, fresh) <= fresh]
        return [(name, issued) for name in due if self._can_produce(name, issued)]

    def _can_produce(self, turbine_id: str, issued: pd.Timestamp) -> bool:
        own = self.settings.turbine(turbine_id)
        if own.retired and own.retired < issued.date():
            return False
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
        )
        records = self._history(turbine_id, start, issued)
        forecasts = outlooks.read_forecasts(self.warehouse, turbine_id, start, issued)
        past = outlooks.read_past_outlooks(self.warehouse, turbine_id, issued)
        settings = self.settings.outlook
        return OutlookJob(turbine_id, turbine, records, forecasts, past, issued, settings)

    def save(self, job: OutlookJob, result: tuple[Outlook, pd.DataFrame]) -> None:
        found, skill = result
        if len(found.hours):
            outlooks.store(self.run, job.turbine_id, found.hours, " ".join(found.notes), skill)
            self.warehouse.commit()

    def finish(self) -> None:
        hour = self.settings.outlook.message_hour
        now = pd.Timestamp.now(self.settings.timezone)
        if hour is None or now.hour < hour or self.warehouse.state.outlook_day == now.date():
            return
        hours = outlooks.latest(self.warehouse)
        coming = hours[hours["timestamp"] > now - pd.Timedelta(hours=1)]
        if len(coming) and (message := message_of(coming, self.settings)):
            outbox.announce(self.run, message)
            self.warehouse.state.outlook_day = now.date()
            self.warehouse.commit()
