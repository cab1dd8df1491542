"""Read a period's figures from reports.duckdb."""

from datetime import date

import pandas as pd

from rimewatch.errors import InputError
from rimewatch.losses._totals.cost import or_the_loss
from rimewatch.report._statements.period import PeriodTotals, period_totals
from rimewatch.report._statements.statement import StatementData
from rimewatch.site import Site
from warehouse._db.reading import open_reports
from warehouse._reports import published
from warehouse._reports.published import Reports


def daily_terms(reports: Reports, first: date, last: date) -> pd.DataFrame:
    return reports.execute("FROM daily_terms WHERE day BETWEEN ? AND ?", [first, last]).df()


def read_totals(reports: Reports, site: Site, first: date, last: date) -> PeriodTotals:
    if last < first:
        raise InputError(f"The period ends on {last}, before it starts on {first}.")
    if not 1900 < first.year <= last.year < 2200:
        raise InputError("The period must lie between the years 1901 and 2199.")
    terms = daily_terms(reports, first, last)
    days = reports.sql(
        "SELECT turbine_id, min(day) AS day FROM daily_terms GROUP BY 1 ORDER BY 1"
    ).df()
    first_days = days.set_index("turbine_id")["day"]
    return period_totals(terms, first_days, pd.Timestamp(first), pd.Timestamp(last), site.settings)


def read_statement(site: Site, first: date, last: date) -> StatementData:
    with open_reports(site) as reports:
        totals = read_totals(reports, site, first, last)
        if totals.turbines["actual_kwh"].isna().all():
            raise InputError(f"The site has no figures from {first} to {last}.")
        about = published.about(reports)
        days = {"first": first, "last": last}
        start, end = (
            pd.Timestamp(day).tz_localize(about["timezone"], True, "shift_forward").tz_convert(None)
            for day in (first, pd.Timestamp(last) + pd.Timedelta(days=1))
        )

        def overlapping(table: str, order: str, condition: str = "true") -> pd.DataFrame:
            query = (
                f"FROM {table} WHERE start_utc < ? AND end_utc > ? AND {condition} ORDER BY {order}"
            )
            return or_the_loss(reports.execute(query, [end, start]).df())

        def of_months(table: str) -> pd.DataFrame:
            query = f"FROM {table} WHERE month BETWEEN date_trunc('month', $first) AND $last"
            return or_the_loss(reports.execute(query, days).df())

        return StatementData(
            settings=site.settings.model_copy(update={"timezone": about["timezone"]}),
            method=about["method"],
            first=pd.Timestamp(first),
            last=pd.Timestamp(last),
            totals=totals,
            events=overlapping("icing_events", "start_utc, turbine_id", "kind != 'anemometer'"),
            doubtful=overlapping("doubtful_events", "start_utc, turbine_id"),
            reviews=overlapping("reviews", "review_id"),
            restatements=restatements_by_run(reports, first, last),
            closed=of_months("closed_months"),
            pending=of_months("pending_adjustments"),
            versions=reports.execute(
                "SELECT turbine_id, "
                "array_to_string(list_sort(list(DISTINCT reference_version)), ', ') AS "
                "reference_versions, "
                "array_to_string(list_sort(list(DISTINCT model_version)), ', ') AS model_versions "
                "FROM daily_terms WHERE day BETWEEN $first AND $last GROUP BY 1 ORDER BY 1",
                days,
            ).df(),
            cautions=[
                f"Of the site's whole history: {text}" for text in published.farm_cautions(reports)
            ],
            published=about["made_utc"],
        )


def restatements_by_run(reports: Reports, first: date, last: date) -> pd.DataFrame:
    return reports.execute(
        "SELECT min(created_utc) AS created_utc, turbine_id, coalesce(changed_by, reason) AS "
        "cause, "
        "count(*) AS days, min(day) AS first_day, max(day) AS last_day, "
        "sum(old_loss_kwh) AS old_loss_kwh, sum(new_loss_kwh) AS new_loss_kwh FROM restatements "
        "WHERE day BETWEEN ? AND ? GROUP BY run_id, turbine_id, cause ORDER BY run_id, turbine_id",
        [first, last],
    ).df()
