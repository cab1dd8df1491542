"""The tables of warehouse.duckdb. A change here needs a migration."""

from rimewatch.fields import MEASURED
from rimewatch.fields._catalogue.inputs import MOISTURE
from rimewatch.fields._frames.contracts import WEATHER
from rimewatch.losses._intervals.workings import WORKINGS
from rimewatch.losses._totals.events import OTHER_CAUSES
from rimewatch.losses._totals.parts import PART_FIGURES
from rimewatch.losses._totals.periods import TOTALS, VERSIONS
from rimewatch.operating_state._logs.logbook import ENTRY_COLUMNS, ENTRY_KEY
from rimewatch.quality.checks import FROZEN_HOURS
from rimewatch.reference._bins.model import BIN_COLUMNS
from rimewatch.reference._corrections.years import CHANGE_COLUMNS
from warehouse._db.declare import table

_RESULT_KEY = ["turbine_id", "method"]
_MADE_BY = [*VERSIONS, "run_id"]

Meta = table("meta", "The schema version.", ["key"], ["value"])
SiteState = table(
    "site_state",
    "One row, with the single values that a site remembers between runs.",
    ["place"],
    """is_live has_kept_files lacks_parts has_noted_settings upgraded_change_id reports_seal
    pages_edition outlook_day blade_ice_run_id price_per_mwh prices_key priced_by status_until_utc
    status_change_id journal_bytes warnings_key warnings_judged warnings_true""".split(),
)
Journalled = table("journalled", "The rows that the journal has.", ["digest"], [])
ScoredMethod = table(
    "scored_methods",
    "The methods of the last scoring, the chosen one first.",
    ["place"],
    ["method"],
)
ScoredSetting = table(
    "scored_settings", "The settings of the last scoring, where not default.", ["key"], ["value"]
)
StatusMonth = table(
    "status_months",
    "By past month, the time that a turbine's status column covers.",
    ["turbine_id", "start_utc"],
    ["end_utc", "lowest_status", "highest_status"],
)
BladeIce = table(
    "blade_ice",
    "The vibration verdicts that count as evidence of ice.",
    ["turbine_id", "end_utc"],
    [],
)
TrainingAttempt = table(
    "training_attempts",
    "What the latest training of TIGER, of a blade's model and of a flap model had to go on.",
    ["turbine_id", "model"],
    "settings_key samples last_utc file_id review_id summary".split(),
)
Run = table(
    "runs",
    "One row per run of a step.",
    ["run_id"],
    "step started_utc finished_utc outcome summary prefect_run_id rimewatch_version".split(),
)
SourceFile = table(
    "files",
    "One row per distinct file that reached the inbox.",
    ["file_id"],
    """inbox file_name sha256 size_bytes file_status reason rows quarantined turbine_ids mapping
    notes settings_key run_id inferred_units first_utc last_utc load_order""".split(),
)
SeenPath = table(
    "seen_paths",
    "The digest of each path in the inbox, so that an unchanged file is not read again.",
    ["file_name"],
    ["size_bytes", "modified_ns", "sha256"],
)
Scada = table(
    "scada",
    "The checked SCADA data: one row per turbine and interval.",
    ["turbine_id", "timestamp"],
    ["interval_s", *(f.name for f in MEASURED), *(f"frozen_{n}" for n in FROZEN_HOURS), "file_id"],
)
Weather = table(
    "weather",
    "The air and the wind from weather files, merged column by column.",
    ["timestamp"],
    [*WEATHER.optional, "file_id"],
)
Entry = table(
    "entries",
    "The entries of logs, labels and exclusions. An open one has no end.",
    ENTRY_KEY,
    [*ENTRY_COLUMNS[len(ENTRY_KEY) :], "file_id"],
)
Turbine = table(
    "turbines", "The span of each turbine's data.", ["turbine_id"], ["first_utc", "last_utc"]
)
Quarantine = table(
    "quarantine",
    "Values and rows that were set aside, each with its reason.",
    ["file_id", "line", "expectation"],
    ["turbine_id", "timestamp", "field", "value", "reason"],
)
Finding = table(
    "data_quality",
    "One row per file and expectation.",
    ["file_id", "expectation"],
    ["checked", "failed"],
)
Validation = table(
    "validations",
    "Great Expectations' own result for each batch, from which the Data Docs are built.",
    ["run_id", "file_id"],
    ["created_utc", "summary", "state"],
)
Change = table(
    "changes",
    "Stretches of a turbine's history whose results may have to change.",
    ["change_id"],
    ["turbine_id", "start_utc", "end_utc", "reason", "restate", "run_id", "changed_by"],
)
Cursor = table(
    "cursors",
    "The last change that each step has dealt with, per turbine.",
    ["turbine_id", "step"],
    ["change_id", "last_utc", "settings_key", "summary"],
)
Version = table(
    "versions",
    "Every reference and model that was built, with its training window.",
    ["version"],
    """turbine_id model first_utc last_utc settings_key state settings libraries figures objection
    created_utc run_id""".split(),
)
Activation = table(
    "activations",
    "Each time that a version was put to use. The latest row of a turbine and model is in force.",
    ["activation_id"],
    "turbine_id model version applies_from_utc pinned reason run_id".split(),
)
Bin = table(
    "reference_bins",
    "The bins of every reference version.",
    ["reference_version", "turbine_id"],
    BIN_COLUMNS,
)
ReferenceYear = table(
    "reference_years",
    "The references of older years, each stored once for all the versions that share it.",
    ["sha256"],
    ["state"],
)
CurveChange = table(
    "curve_changes",
    "The changes of curve that each reference version knows of.",
    ["reference_version", "turbine_id", CHANGE_COLUMNS[0]],
    CHANGE_COLUMNS[1:],
)
#: What an audit shows of an interval, beyond its power and its loss.
_AUDITED = [
    *"category wind_source possible_kwh".split(),
    *WORKINGS,
    *"review_id method_cause method_loss_kwh".split(),
]
Interval = table(
    "intervals",
    "What each method made of each interval, with the reviews. Events have their workings.",
    [*_RESULT_KEY, "timestamp"],
    """interval_s corrected_wind_ms temperature_c power_kw expected_kw score alarm ice
    anemometer_alarm anemometer_ice cause loss_kwh""".split()
    + _MADE_BY
    + _AUDITED,
)
_EVENT = [
    *"""end_utc kind loss_kwh expected_kwh actual_kwh duration_hours stopped_hours coverage_pct
    mean_wind_ms mean_temperature_c ongoing""".split(),
    *_MADE_BY,
    *"event_id confidence probability wind_source evidence probabilities".split(),
    *"cost_of_ice_kwh used_wind_ms confirmed_kwh".split(),
    *OTHER_CAUSES,
]
Event = table("events", "Icing events of every method.", [*_RESULT_KEY, "start_utc"], _EVENT)
Doubtful = table(
    "doubtful",
    "Shortfalls that may be ice and are not counted.",
    [*_RESULT_KEY, "start_utc"],
    _EVENT,
)
_ALARM = [
    *_RESULT_KEY,
    *"source kind raised_utc cleared_utc severity reason".split(),
    *_MADE_BY,
    "ending",
]
Alarm = table(
    "alarms",
    "Alarms of every method, and with no method those of other sources.",
    ["alarm_id"],
    _ALARM,
)
ToldAlarm = table(
    "told_alarms",
    "Each alarm that a channel has heard of, as it last stood. Re-scoring does not remove it.",
    ["alarm_id"],
    _ALARM,
)
Daily = table("daily", "Daily totals of every method.", [*_RESULT_KEY, "day"], TOTALS + _MADE_BY)
DayPart = table(
    "day_parts",
    "Each day's time and energy by event, by category, and from Task 19's figure to the method's.",
    [*_RESULT_KEY, "day", "split", "part"],
    [*PART_FIGURES, "run_id"],
)
RESTATED = ["loss_kwh", "expected_kwh", "actual_kwh", "icing_hours", *VERSIONS]
Restatement = table(
    "restatements",
    "The old and new figures of closed days that changed.",
    [*_RESULT_KEY, "day", "run_id"],
    [
        *(f"{age}_{name}" for name in RESTATED for age in ("old", "new")),
        "reason",
        "created_utc",
        "changed_by",
        "old_loss_money",
        "new_loss_money",
    ],
)
Backfill = table(
    "backfills",
    "Each backfill, and the time up to which it is done.",
    ["backfill_id"],
    ["request", "last_utc", "started_utc", "finished_utc"],
)
Acknowledgement = table(
    "acknowledgements",
    "Who has seen which alarm.",
    ["alarm_id"],
    ["acknowledged_utc", "acknowledged_by", "note"],
)
Message = table(
    "outbox",
    "Messages about alarms, kept until they are delivered. It holds no address.",
    ["message_id"],
    """alarm_id transition recipient payload delivery attempts summary created_utc sent_utc
    thread_id bundle_id bundle""".split(),
)
Forecast = table(
    "forecasts",
    "Weather forecasts by issue and valid time. The turbine * stands for all.",
    ["turbine_id", "issued_utc", "timestamp"],
    ["wind_speed_ms", "power_kw", "temperature_c", *MOISTURE, "file_id"],
)
Probability = table(
    "probabilities",
    "TIGER's probability of ice for each interval.",
    ["turbine_id", "timestamp"],
    ["interval_s", "probability", "probability_ahead", "basis", "in_training", *_MADE_BY],
)
RecordingEntry = table(
    "recordings",
    "The catalogue of recordings. The view `waveforms` has their samples.",
    ["recording_id"],
    """inbox turbine_id blade start_utc end_utc recording_name rate_hz sample_count channels
    waveform_path healthy temperature_c wind_speed_ms rotor_speed_rpm regime reason layout details
    file_id""".split(),
)
RecordingFeature = table(
    "recording_features",
    "The features of each recording.",
    ["recording_id", "family"],
    ["windows", "feature_values"],
)
VibrationHealth = table(
    "vibration_health",
    "The verdict on each vibration recording.",
    ["recording_id"],
    """verdict anomaly_ratio frequency_shift_pct reason model_version run_id mass_signature
    added_mass_pct added_mass_kg""".split(),
)
Baseline = table(
    "baselines", "Accepted changes to a blade.", ["turbine_id", "blade"], ["baseline_utc"]
)
FlapHealth = table(
    "flap_health",
    "The state of each blade's flap in each load recording.",
    ["recording_id", "blade"],
    """flap_state state_probability probabilities judged_by travel_pct icing_weather reason
    model_version run_id""".split(),
)
RECORDING_RESULTS = (VibrationHealth, FlapHealth)
Review = table(
    "reviews",
    "What people have decided about a turbine's time. Rows are only ever added.",
    ["review_id"],
    """turbine_id start_utc end_utc cause reviewed_by reviewed_utc note event_id was_start_utc
    was_end_utc request_id run_id undoes_id keeps_causes shortfall_kwh old_loss_kwh
    new_loss_kwh""".split(),
)
Closing = table(
    "closings",
    "Each time that a month was closed. It stays closed until the row says that it was reopened.",
    ["request_id"],
    """month method closed_utc closed_by note reopened_utc reopened_by closing_id replaces_id
    reopen_note backfill_kwh terms statement""".split(),
)
FrozenDaily = table(
    "frozen_daily",
    "The daily totals of closed months, as they stood at the closing.",
    [*_RESULT_KEY, "day"],
    [*TOTALS, *_MADE_BY, "loss_money", "heating_money", "currency", "stops_recorded"],
)
FrozenEvent = table(
    "frozen_events",
    "For each closed month, the events that touch it, doubtful ones too.",
    [*_RESULT_KEY, "start_utc"],
    [*_EVENT, "month"],
)
FrozenPart = table(
    "frozen_parts",
    "The chosen method's day_parts of closed months.",
    ["turbine_id", "day", "split", "part"],
    PART_FIGURES,
)
FrozenInterval = table(
    "frozen_intervals",
    "The intervals behind the cost of closed months, with their prices and files.",
    ["turbine_id", "timestamp"],
    [
        *"interval_s temperature_c power_kw expected_kw cause loss_kwh".split(),
        *_MADE_BY,
        *_AUDITED,
        *"month heating_kwh price_per_mwh file_id".split(),
    ],
)
Price = table(
    "prices",
    "Prices of energy by the hour or less.",
    ["timestamp"],
    ["interval_s", "price_per_mwh", "file_id"],
)
Money = table(
    "money",
    "Where the site has prices by time: each day's loss in money.",
    ["turbine_id", "day"],
    ["loss_money"],
)
Outlook = table(
    "outlooks",
    "Every issue of the icing outlook, by the hour. An issue is never changed.",
    ["turbine_id", "issued_utc", "timestamp"],
    """probability expected_kwh loss_kwh loss_low_kwh loss_high_kwh ice_load_kg_m temperature_c
    wind_speed_ms humidity_pct outlook_model reason run_id net_kwh net_low_kwh
    net_high_kwh""".split(),
)
FarmOutlook = table(
    "farm_outlooks",
    "Every issue for the whole farm, by the hour and by the local day.",
    ["issued_utc", "period", "timestamp"],
    """hours expected_kwh loss_kwh loss_low_kwh loss_high_kwh net_kwh net_p10_kwh net_p50_kwh
    net_p90_kwh forecast_utc data_end_utc left_out reason run_id""".split(),
)
OutlookSkill = table(
    "outlook_skill",
    "How the past year's outlooks fared, as of each turbine's latest issue.",
    ["turbine_id", "lead_days"],
    ["judged_hours", "iced_hours", "brier", "brier_skill"],
)
