-- One row per recording of vibration or loads. One with a reason failed a check and is not used.
SELECT * EXCLUDE (layout, details) FROM recordings ORDER BY turbine_id, start_utc, blade
