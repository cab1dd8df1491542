-- The days on which a turbine's power curve changed. Each era is judged by a curve of its own.
SELECT * EXCLUDE (reference_version), reference_version
FROM curve_changes
WHERE reference_version IN (
    SELECT arg_max(version, activation_id) FROM activations GROUP BY turbine_id, model
)
ORDER BY turbine_id, changed_utc
