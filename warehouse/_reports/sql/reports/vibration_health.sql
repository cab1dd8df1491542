-- One row per vibration recording: the verdict on the group of windows that it ends.
SELECT turbine_id, blade, start_utc, regime, temperature_c, vibration_health.*
FROM vibration_health
JOIN recordings USING (recording_id)
ORDER BY turbine_id, blade, start_utc
