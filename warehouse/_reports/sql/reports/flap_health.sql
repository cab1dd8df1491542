-- One row per load recording and blade: the state of its flap.
SELECT turbine_id, start_utc, wind_speed_ms, temperature_c, flap_health.*
FROM flap_health
JOIN recordings USING (recording_id)
ORDER BY turbine_id, start_utc, flap_health.blade
