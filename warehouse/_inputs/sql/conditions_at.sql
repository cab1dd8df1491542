-- The SCADA row that holds a time, and the latest weather reading before it.
SELECT
    coalesce(
        temperature_c,
        (
            SELECT arg_max(temperature_c, timestamp) FROM weather
            WHERE timestamp BETWEEN $time - to_hours($age::INTEGER) AND $time
        )
    ) AS temperature_c,
    rotor_speed_rpm,
    power_kw,
    wind_speed_ms
FROM (SELECT 1)
LEFT JOIN (
    FROM scada
    WHERE turbine_id = $id
        AND timestamp BETWEEN $time - INTERVAL 1 HOUR AND $time
        AND timestamp + to_seconds(interval_s) > $time
    ORDER BY timestamp DESC
    LIMIT 1
) ON true
