-- Version 2 weighs the causes of a shortfall. No stored figure changes, and new ones are unknown.
ALTER TABLE scada ADD COLUMN humidity_pct DOUBLE;
ALTER TABLE scada ADD COLUMN dew_point_c DOUBLE;
ALTER TABLE scada ADD COLUMN cloud_base_m DOUBLE;
ALTER TABLE scada ADD COLUMN precipitation_mm DOUBLE;
ALTER TABLE scada ADD COLUMN power_limited BOOLEAN;
ALTER TABLE files ADD COLUMN inferred_units VARCHAR;

ALTER TABLE weather ADD COLUMN humidity_pct DOUBLE;
ALTER TABLE weather ADD COLUMN dew_point_c DOUBLE;
ALTER TABLE weather ADD COLUMN cloud_base_m DOUBLE;
ALTER TABLE weather ADD COLUMN precipitation_mm DOUBLE;
ALTER TABLE weather ADD COLUMN mast_wind_ms DOUBLE;
ALTER TABLE weather ADD COLUMN reanalysis_wind_ms DOUBLE;

ALTER TABLE forecasts ADD COLUMN humidity_pct DOUBLE;
ALTER TABLE forecasts ADD COLUMN dew_point_c DOUBLE;
ALTER TABLE forecasts ADD COLUMN cloud_base_m DOUBLE;
ALTER TABLE forecasts ADD COLUMN precipitation_mm DOUBLE;

ALTER TABLE daily ADD COLUMN loss_doubt_kwh DOUBLE;
ALTER TABLE daily ADD COLUMN confirmed_kwh DOUBLE;
ALTER TABLE daily ADD COLUMN estimated_wind_kwh DOUBLE;
ALTER TABLE daily ADD COLUMN possible_kwh DOUBLE;
ALTER TABLE daily ADD COLUMN low_temperature_kwh DOUBLE;
ALTER TABLE daily ADD COLUMN cold_hours DOUBLE;
ALTER TABLE daily ADD COLUMN cold_unknown_hours DOUBLE;

ALTER TABLE events ADD COLUMN event_id VARCHAR;
ALTER TABLE events ADD COLUMN confidence VARCHAR;
ALTER TABLE events ADD COLUMN probability DOUBLE;
ALTER TABLE events ADD COLUMN wind_source VARCHAR;
ALTER TABLE events ADD COLUMN evidence VARCHAR;
ALTER TABLE events ADD COLUMN probabilities VARCHAR;
CREATE TABLE doubtful AS FROM events LIMIT 0;

-- The id that scoring would give, so that it stays through a backfill.
UPDATE events SET
    confidence = 'likely',
    event_id = left(sha256(concat_ws(
        chr(10),
        turbine_id,
        method || if(kind = 'anemometer', ' anemometer event', ' rotor event'),
        epoch(start_utc)::BIGINT
    )), 12);

CREATE TABLE reference_years (sha256 VARCHAR, state VARCHAR);
CREATE TABLE curve_changes (
    reference_version BIGINT,
    turbine_id VARCHAR,
    changed_utc TIMESTAMP,
    wind_change_pct DOUBLE,
    full_power_change_pct DOUBLE,
    reason VARCHAR
);

-- Files can be withdrawn, and every restatement names its cause.
ALTER TABLE files ADD COLUMN first_utc TIMESTAMP;
ALTER TABLE files ADD COLUMN last_utc TIMESTAMP;
ALTER TABLE files ADD COLUMN load_order BIGINT;
ALTER TABLE changes ADD COLUMN changed_by VARCHAR;
ALTER TABLE restatements ADD COLUMN changed_by VARCHAR;
ALTER TABLE restatements ADD COLUMN old_loss_money DOUBLE;
ALTER TABLE restatements ADD COLUMN new_loss_money DOUBLE;

-- Messages go in threads. Each earlier alarm has one of its own.
ALTER TABLE alarms ADD COLUMN ending VARCHAR;
CREATE TABLE told_alarms AS
    FROM alarms WHERE alarm_id IN (SELECT alarm_id FROM outbox WHERE delivery != 'withheld');
ALTER TABLE outbox ADD COLUMN thread_id VARCHAR;
ALTER TABLE outbox ADD COLUMN bundle_id BIGINT;
ALTER TABLE outbox ADD COLUMN bundle VARCHAR;
UPDATE outbox SET thread_id = alarm_id, bundle_id = message_id, bundle = payload;

-- Reviews, closed months and prices.
CREATE TABLE reviews (
    review_id BIGINT,
    turbine_id VARCHAR,
    start_utc TIMESTAMP,
    end_utc TIMESTAMP,
    cause VARCHAR,
    reviewed_by VARCHAR,
    reviewed_utc TIMESTAMP,
    note VARCHAR,
    event_id VARCHAR,
    was_start_utc TIMESTAMP,
    was_end_utc TIMESTAMP,
    request_id VARCHAR,
    run_id BIGINT
);
CREATE TABLE closings (
    request_id VARCHAR,
    month DATE,
    method VARCHAR,
    closed_utc TIMESTAMP,
    closed_by VARCHAR,
    note VARCHAR,
    reopened_utc TIMESTAMP,
    reopened_by VARCHAR
);
CREATE TABLE frozen_daily AS SELECT *, NULL::DOUBLE AS loss_money FROM daily LIMIT 0;
CREATE TABLE frozen_events AS SELECT *, NULL::DATE AS month FROM events LIMIT 0;
CREATE TABLE prices (timestamp TIMESTAMP, interval_s BIGINT, price_per_mwh DOUBLE, file_id BIGINT);
CREATE TABLE money (turbine_id VARCHAR, day DATE, loss_money DOUBLE);

-- The icing outlook.
CREATE TABLE outlooks (
    turbine_id VARCHAR,
    issued_utc TIMESTAMP,
    timestamp TIMESTAMP,
    probability DOUBLE,
    expected_kwh DOUBLE,
    loss_kwh DOUBLE,
    loss_low_kwh DOUBLE,
    loss_high_kwh DOUBLE,
    ice_load_kg_m DOUBLE,
    temperature_c DOUBLE,
    wind_speed_ms DOUBLE,
    humidity_pct DOUBLE,
    outlook_model VARCHAR,
    reason VARCHAR,
    run_id BIGINT
);
CREATE TABLE outlook_skill (
    turbine_id VARCHAR,
    lead_days BIGINT,
    judged_hours BIGINT,
    iced_hours BIGINT,
    brier DOUBLE,
    brier_skill DOUBLE
);

-- Vibration tells added mass from other changes.
ALTER TABLE vibration_health ADD COLUMN mass_signature VARCHAR;
ALTER TABLE vibration_health ADD COLUMN added_mass_pct DOUBLE;
ALTER TABLE vibration_health ADD COLUMN added_mass_kg DOUBLE;
