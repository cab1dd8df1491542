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
    turbine_id IN (
        SELECT turbine_id FROM scada GROUP BY ALL HAVING min(status) != max(status)
    ) OR list_contains($logged::VARCHAR[], turbine_id) AS stops_marked
FROM turbines
ORDER BY turbine_id
