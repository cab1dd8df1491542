-- Version 3 keeps the books. No stored figure changes, and new ones are unknown.

-- Each interval's workings, its category, and the verdict that a review overruled.
ALTER TABLE intervals ADD COLUMN category VARCHAR;
ALTER TABLE intervals ADD COLUMN wind_source VARCHAR;
ALTER TABLE intervals ADD COLUMN possible_kwh DOUBLE;
ALTER TABLE intervals ADD COLUMN wind_speed_ms DOUBLE;
ALTER TABLE intervals ADD COLUMN density_factor DOUBLE;
ALTER TABLE intervals ADD COLUMN site_factor DOUBLE;
ALTER TABLE intervals ADD COLUMN used_wind_ms DOUBLE;
ALTER TABLE intervals ADD COLUMN wind_error_ms DOUBLE;
ALTER TABLE intervals ADD COLUMN sector_deg DOUBLE;
ALTER TABLE intervals ADD COLUMN power_factor DOUBLE;
ALTER TABLE intervals ADD COLUMN allowed_share DOUBLE;
ALTER TABLE intervals ADD COLUMN review_id BIGINT;
ALTER TABLE intervals ADD COLUMN method_cause VARCHAR;
ALTER TABLE intervals ADD COLUMN method_loss_kwh DOUBLE;

CREATE TABLE day_parts (
    turbine_id VARCHAR,
    method VARCHAR,
    day DATE,
    split VARCHAR,
    part VARCHAR,
    hours DOUBLE,
    lost_kwh DOUBLE,
    cost_of_ice_kwh DOUBLE,
    run_id BIGINT
);

-- An event's cost includes the heating during it, which its intervals show.
CREATE TEMP TABLE heated AS
    SELECT
        events.turbine_id, events.method, start_utc,
        sum((expected_kw - intervals.power_kw) * intervals.interval_s / 3600)
            FILTER (cause = 'heating') AS heating_loss_kwh,
        sum(heating_kw * intervals.interval_s / 3600) AS heating_kwh
    FROM intervals
    JOIN scada USING (turbine_id, timestamp)
    JOIN events ON events.turbine_id = intervals.turbine_id AND events.method = intervals.method
        AND intervals.timestamp >= start_utc AND intervals.timestamp < end_utc
    WHERE kind != 'anemometer' AND (cause = 'heating' OR heating_kw != 0)
    GROUP BY ALL;
ALTER TABLE events ADD COLUMN cost_of_ice_kwh DOUBLE;
ALTER TABLE events ADD COLUMN used_wind_ms DOUBLE;
ALTER TABLE events ADD COLUMN confirmed_kwh DOUBLE;
ALTER TABLE events ADD COLUMN heating_loss_kwh DOUBLE;
ALTER TABLE events ADD COLUMN curtailment_kwh DOUBLE;
ALTER TABLE events ADD COLUMN downtime_kwh DOUBLE;
ALTER TABLE doubtful ADD COLUMN cost_of_ice_kwh DOUBLE;
ALTER TABLE doubtful ADD COLUMN used_wind_ms DOUBLE;
ALTER TABLE doubtful ADD COLUMN confirmed_kwh DOUBLE;
ALTER TABLE doubtful ADD COLUMN heating_loss_kwh DOUBLE;
ALTER TABLE doubtful ADD COLUMN curtailment_kwh DOUBLE;
ALTER TABLE doubtful ADD COLUMN downtime_kwh DOUBLE;
ALTER TABLE frozen_events ADD COLUMN cost_of_ice_kwh DOUBLE;
ALTER TABLE frozen_events ADD COLUMN used_wind_ms DOUBLE;
ALTER TABLE frozen_events ADD COLUMN confirmed_kwh DOUBLE;
ALTER TABLE frozen_events ADD COLUMN heating_loss_kwh DOUBLE;
ALTER TABLE frozen_events ADD COLUMN curtailment_kwh DOUBLE;
ALTER TABLE frozen_events ADD COLUMN downtime_kwh DOUBLE;
UPDATE events SET cost_of_ice_kwh = loss_kwh;
UPDATE doubtful SET cost_of_ice_kwh = loss_kwh;
UPDATE frozen_events SET cost_of_ice_kwh = loss_kwh;
UPDATE events AS own SET
    heating_loss_kwh = heated.heating_loss_kwh,
    cost_of_ice_kwh = loss_kwh + coalesce(heated.heating_loss_kwh, 0) + coalesce(heating_kwh, 0)
FROM heated
WHERE (own.turbine_id, own.method, own.start_utc) = (heated.turbine_id, heated.method, heated.start_utc)
    AND kind != 'anemometer' AND confidence IS DISTINCT FROM 'possible';
UPDATE frozen_events AS own SET
    heating_loss_kwh = heated.heating_loss_kwh,
    cost_of_ice_kwh = loss_kwh + coalesce(heated.heating_loss_kwh, 0) + coalesce(heating_kwh, 0)
FROM heated
WHERE (own.turbine_id, own.method, own.start_utc) = (heated.turbine_id, heated.method, heated.start_utc)
    AND kind != 'anemometer' AND confidence IS DISTINCT FROM 'possible';
DROP TABLE heated;

-- Reviews are undone by name.
ALTER TABLE reviews ADD COLUMN undoes_id BIGINT;
ALTER TABLE reviews ADD COLUMN keeps_causes BOOLEAN;
ALTER TABLE reviews ADD COLUMN shortfall_kwh DOUBLE;
ALTER TABLE reviews ADD COLUMN old_loss_kwh DOUBLE;
ALTER TABLE reviews ADD COLUMN new_loss_kwh DOUBLE;
UPDATE reviews SET shortfall_kwh = (
    SELECT sum((expected_kw - power_kw) * interval_s / 3600)
    FROM intervals
    WHERE turbine_id = reviews.turbine_id AND timestamp >= start_utc AND timestamp < end_utc
        AND method = (SELECT split_part(value, ' ', 1) FROM meta WHERE key = 'methods')
);

-- A closing keeps all that its statement shows. The first run afterwards fills that in.
ALTER TABLE closings ADD COLUMN closing_id BIGINT;
ALTER TABLE closings ADD COLUMN replaces_id BIGINT;
ALTER TABLE closings ADD COLUMN reopen_note VARCHAR;
ALTER TABLE closings ADD COLUMN backfill_kwh DOUBLE;
ALTER TABLE closings ADD COLUMN terms VARCHAR;
ALTER TABLE closings ADD COLUMN statement VARCHAR;
UPDATE closings SET closing_id = numbered.place
FROM (SELECT request_id, row_number() OVER (ORDER BY closed_utc) AS place FROM closings) AS numbered
WHERE closings.request_id = numbered.request_id;
UPDATE closings SET replaces_id = (
    SELECT max(closing_id) FROM closings AS earlier
    WHERE earlier.month = closings.month AND earlier.closing_id < closings.closing_id
);
ALTER TABLE frozen_daily ADD COLUMN heating_money DOUBLE;
ALTER TABLE frozen_daily ADD COLUMN currency VARCHAR;
ALTER TABLE frozen_daily ADD COLUMN stops_recorded BOOLEAN;
CREATE TABLE frozen_parts AS SELECT * EXCLUDE (method, run_id) FROM day_parts LIMIT 0;
CREATE TABLE frozen_intervals AS
    SELECT
        * EXCLUDE (method, corrected_wind_ms, score, alarm, ice, anemometer_alarm, anemometer_ice),
        NULL::DATE AS month,
        NULL::DOUBLE AS heating_kwh,
        NULL::DOUBLE AS price_per_mwh,
        NULL::BIGINT AS file_id
    FROM intervals LIMIT 0;

-- What the table meta held gets tables of its own.
CREATE TEMP MACRO recalled(name) AS (SELECT value FROM meta WHERE key = name);
CREATE TABLE site_state AS SELECT
    1::BIGINT AS place,
    recalled('live') IS NOT NULL AS is_live,
    recalled('kept') IS NOT NULL AS has_kept_files,
    EXISTS (FROM daily) OR EXISTS (FROM closings) AS lacks_parts,
    recalled('settings') IS NOT NULL AS has_noted_settings,
    (SELECT max(change_id) FROM changes) AS upgraded_change_id,
    NULL::VARCHAR AS reports_seal,
    NULL::VARCHAR AS pages_edition,
    recalled('outlook told')::DATE AS outlook_day,
    recalled('blade ice from run')::BIGINT AS blade_ice_run_id,
    try_cast(split_part(recalled('pricing'), ' ', 1) AS DOUBLE) AS price_per_mwh,
    -- Version 2's digest let equal prices cancel in pairs. If it still fits, today's replaces it.
    if(
        split_part(recalled('pricing'), ' ', 2) = (
            SELECT coalesce(bit_xor(hash(timestamp, price_per_mwh))::VARCHAR, 'None') FROM prices
        ),
        (
            SELECT coalesce(md5(string_agg(
                concat_ws(' ', epoch(timestamp), interval_s, price_per_mwh), ',' ORDER BY timestamp
            )), '')
            FROM prices
        ),
        split_part(recalled('pricing'), ' ', 2)
    ) AS prices_key,
    recalled('priced_by') AS priced_by,
    NULL::TIMESTAMP AS status_until_utc,
    NULL::BIGINT AS status_change_id,
    NULL::BIGINT AS journal_bytes,
    NULL::VARCHAR AS warnings_key,
    NULL::BIGINT AS warnings_judged,
    NULL::BIGINT AS warnings_true;
CREATE TABLE journalled (digest VARCHAR);
CREATE TABLE scored_methods AS
    SELECT generate_subscripts(listed, 1) AS place, unnest(listed) AS method
    FROM (SELECT string_split(recalled('methods'), ' ') AS listed);
CREATE TABLE scored_settings AS
    SELECT entry.key::VARCHAR AS key, entry.value::VARCHAR AS value
    FROM (SELECT recalled('settings') AS document), json_each(document) AS entry;
CREATE TABLE status_months (
    turbine_id VARCHAR,
    start_utc TIMESTAMP,
    end_utc TIMESTAMP,
    lowest_status VARCHAR,
    highest_status VARCHAR
);
CREATE TABLE blade_ice AS
    SELECT key::VARCHAR AS turbine_id, make_timestamp(1000000 * unnest(value::BIGINT[])) AS end_utc
    FROM (SELECT recalled('blade ice') AS document), json_each(document);
CREATE TABLE training_attempts (
    turbine_id VARCHAR,
    model VARCHAR,
    settings_key VARCHAR,
    samples BIGINT,
    last_utc TIMESTAMP,
    file_id BIGINT,
    review_id BIGINT,
    summary VARCHAR
);
INSERT INTO training_attempts (turbine_id, model, settings_key)
    SELECT '*', key, value FROM meta WHERE starts_with(key, 'flaps/');
INSERT INTO training_attempts (turbine_id, model, settings_key, samples)
    SELECT key ->> 1, concat_ws('/', 'vibration', key ->> 2, key ->> 3, key ->> 4), value ->> 0, value ->> 1
    FROM (FROM meta WHERE starts_with(key, '["vibration"'));
INSERT INTO training_attempts (turbine_id, model, settings_key, last_utc, file_id, review_id, summary)
    SELECT
        '*', key, value ->> 'key', left(value ->> 'newest', 19), value ->> 'file',
        value ->> 'review', value ->> 'skipped'
    FROM (FROM meta WHERE key = 'tiger');
DROP MACRO recalled;
DELETE FROM meta WHERE starts_with(key, 'flaps/') OR starts_with(key, '["vibration"') OR key IN (
    'live', 'kept', 'settings', 'published', 'pages', 'outlook told', 'blade ice', 'tiger',
    'blade ice from run', 'pricing', 'priced_by', 'methods', 'status months'
);
