-- One row per alarm. An alarm rests only on data up to its own time.
SELECT * EXCLUDE (method) FROM alarms WHERE method = $method ORDER BY raised_utc, turbine_id
