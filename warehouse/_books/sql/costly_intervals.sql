-- The intervals behind a cost: those of events, those with heating, and what a review took out.
SELECT
    own.* EXCLUDE (method, corrected_wind_ms, score, alarm, ice, anemometer_alarm, anemometer_ice)
        REPLACE (coalesce(own.wind_speed_ms, scada.wind_speed_ms) AS wind_speed_ms),
    heating_kw * own.interval_s / 3600 AS heating_kwh,
    file_id
FROM (FROM intervals WHERE method = $method AND timestamp >= $start AND timestamp < $end) AS own
LEFT JOIN (FROM scada WHERE timestamp >= $start AND timestamp < $end) AS scada
    USING (turbine_id, timestamp)
WHERE coalesce(own.turbine_id = $turbine_id::VARCHAR, true) AND (
    ice != 0 OR cause = 'heating' OR heating_kw != 0 OR loss_kwh != 0
    OR used_wind_ms IS NOT NULL OR method_loss_kwh != 0
)
ORDER BY turbine_id, timestamp
