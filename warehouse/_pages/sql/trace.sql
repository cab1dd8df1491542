SELECT
    own.turbine_id,
    own.timestamp,
    own.power_kw,
    own.wind_speed_ms,
    judged.expected_kw,
    judged.temperature_c,
    judged.used_wind_ms,
    air.mast_wind_ms,
    air.reanalysis_wind_ms
FROM (FROM scada WHERE list_contains($names, turbine_id) AND timestamp BETWEEN $start AND $end) AS own
LEFT JOIN (
    FROM intervals WHERE turbine_id = $id AND method = $method AND timestamp BETWEEN $start AND $end
) AS judged USING (turbine_id, timestamp)
LEFT JOIN (FROM weather WHERE timestamp BETWEEN $start AND $end) AS air ON air.timestamp = own.timestamp
ORDER BY own.turbine_id, own.timestamp
