"""The fields of decisions, closings, the audit, and what a site remembers between runs."""

from rimewatch.fields.spec import Field

_WORKINGS = (
    Field(
        "used_wind_ms",
        "float",
        "m/s",
        "The wind from which the expected power was read; of an event, its mean.",
    ),
    Field("density_factor", "float", "", "On the measured wind, for standard air density."),
    Field("site_factor", "float", "", "On that, for era, season, direction, hour and turbulence."),
    Field("wind_error_ms", "float", "m/s", "Deviation of an estimated wind. 0 for its own."),
    Field("power_factor", "float", "", "On the curve's power, for an era with another plateau."),
    Field("allowed_share", "float", "", "What a noise mode, a cap or the cut-out leaves of that."),
    Field("method_cause", "text", "", "The cause without the review. NULL where none holds."),
    Field("method_loss_kwh", "float", "kWh", "The loss without the review."),
    Field("logged_category", "int", "", "A log's IEC category, by its place in the standard."),
)
_PARTS = (
    Field("split", "text", "", "event, possible event, category, iced category, or t19."),
    Field("part", "text", "", "The event's id, the category, or a step from Task 19's figure."),
    Field("hours", "float", "h", "Time."),
    Field("lost_kwh", "float", "kWh", "Expected minus actual energy, apart from normal scatter."),
    Field("ice_hours", "float", "h", "The part of the hours that is due to ice or its heating."),
    Field("ice_kwh", "float", "kWh", "The part of lost_kwh that is due to ice or its heating."),
    Field("time_availability_pct", "float", "%", "Availability by time. Do not average."),
    Field("production_availability_pct", "float", "%", "Availability by production."),
    Field("ice_counts_as", "text", "", "In those two: available, unavailable or excluded."),
    Field("maintenance_kwh", "float", "kWh", "The part of the downtime in scheduled maintenance."),
    Field("stops_recorded", "bool", "", "True if a status or a log covers the day."),
    Field("currency", "text", "", "Of the money. A closed month keeps its own."),
    Field(
        "coverage_to_date_pct",
        "float",
        "%",
        "coverage_pct from the site's first to its last day with data in the season.",
    ),
)
_DECISIONS = (
    Field("undoes_id", "int", "", "Of an undo: the review that it takes back."),
    Field("keeps_causes", "bool", "", "True if it confirms an event's figure as that was shown."),
    Field("shortfall_kwh", "float", "kWh", "Expected minus actual energy in the review's time."),
    Field("review_state", "text", "", "holds, partly overridden, overridden or undone."),
    Field("closing_id", "int", "", "Number of a closing, in order."),
    Field("replaces_id", "int", "", "The earlier closing of the same month."),
    Field("reopen_note", "text", "", "Why it was reopened."),
    Field("statement", "text", "", "The month's statement as it was closed, as JSON."),
    Field("terms", "text", "", "Zone, method, price, currency and turbines, as JSON."),
    Field(
        "backfill_kwh",
        "float",
        "kWh",
        "What a backfill with the models of the day of closing would have added to the cost.",
    ),
)
_REMEMBERED = (
    Field("place", "int", "", "Place in a list."),
    Field("is_live", "bool", "", "True once the site's data has been up to date."),
    Field("has_kept_files", "bool", "", "True once the loaded files have their copies."),
    Field("lacks_parts", "bool", "", "True while days of an earlier format lack their parts."),
    Field("upgraded_change_id", "int", "", "The last change that an earlier format recorded."),
    Field("reports_seal", "text", "", "Identifies reports.duckdb while it is up to date."),
    Field("pages_edition", "text", "", "Identifies the HTML report while it is up to date."),
    Field("outlook_day", "date", "", "The day on which the outlook was last sent."),
    Field("blade_ice_run_id", "int", "", "The first run whose vibration verdicts are evidence."),
    Field("prices_key", "text", "", "Digest of the prices behind the money. NULL: never priced."),
    Field("priced_by", "text", "", "The file that last changed the prices."),
    Field("has_noted_settings", "bool", "", "True once the scored settings are on record."),
    Field("status_until_utc", "time", "UTC", "The months before this are in status_months."),
    Field("status_change_id", "int", "", "The last change that those months take in."),
    Field("journal_bytes", "int", "", "The length of the journal that this warehouse knows."),
    Field("digest", "text", "", "Of a line in the journal."),
    Field("warnings_key", "text", "", "Changes when TIGER's warnings are due to be judged again."),
    Field("warnings_judged", "int", "", "The warnings that TIGER would give in held-out time."),
    Field("warnings_true", "int", "", "Those of them that came true."),
    Field("lowest_status", "text", "", "The month's first status in alphabetical order."),
    Field("highest_status", "text", "", "Its last."),
)
BOOKS = (*_WORKINGS, *_PARTS, *_DECISIONS, *_REMEMBERED)
