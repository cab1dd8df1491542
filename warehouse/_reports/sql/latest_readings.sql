-- The last hour of each turbine whose data ends on one day. The bounds spare it the older rows.
SELECT
    turbine_id,
    max(timestamp + to_seconds(interval_s)) AS end_utc,
    avg(power_kw) AS power_kw,
    avg(expected_kw) AS expected_kw,
    avg(corrected_wind_ms) AS corrected_wind_ms,
    avg(used_wind_ms) AS used_wind_ms,
    avg(temperature_c) AS temperature_c
FROM intervals
JOIN turbines USING (turbine_id)
WHERE method = $method
    AND last_utc::DATE = $day
    AND timestamp > last_utc - INTERVAL 1 HOUR
    AND timestamp BETWEEN $day::DATE - INTERVAL 1 HOUR AND $day::DATE + INTERVAL 1 DAY
GROUP BY turbine_id
