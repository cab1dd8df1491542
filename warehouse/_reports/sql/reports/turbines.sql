-- One row per turbine: the span of its data, and why its loss is unknown if it is.
SELECT
    turbines.*,
    (
        SELECT arg_max(version, activation_id) FROM activations
        WHERE turbine_id = turbines.turbine_id AND model = 'reference'
    ) AS reference_version,
    (
        SELECT arg_max(version, activation_id) FROM activations
        WHERE turbine_id = turbines.turbine_id AND model = $method
    ) AS model_version,
    (
        SELECT min(summary) FROM cursors
        WHERE turbine_id = turbines.turbine_id AND step IN ('reference', $method)
    ) AS reason,
    list_contains($marked::VARCHAR[], turbine_id) AS stops_marked,
    (
        SELECT arg_max_null(figures ->> 'thermometer_offset_c', activation_id)
        FROM activations JOIN versions USING (version, turbine_id, model)
        WHERE turbine_id = turbines.turbine_id AND model = $method
    )::DOUBLE AS thermometer_offset_c
FROM turbines
ORDER BY turbine_id
