-- One row per alarm. An alarm rests only on data up to its own time.
SELECT * EXCLUDE (method)
FROM alarms
LEFT JOIN acknowledgements USING (alarm_id)
WHERE coalesce(method, $method) = $method
ORDER BY raised_utc, turbine_id
