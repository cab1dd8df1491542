-- The warm-weather reference in use: one row per turbine, channel, sector and wind-speed bin.
SELECT turbine_id, * EXCLUDE (turbine_id, reference_version), reference_version
FROM reference_bins
WHERE reference_version IN (
    SELECT arg_max(version, activation_id) FROM activations GROUP BY turbine_id, model
)
ORDER BY turbine_id, channel, sector_deg NULLS FIRST, wind_speed_ms
