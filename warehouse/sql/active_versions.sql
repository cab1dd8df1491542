-- The version in use, per turbine and model.
SELECT versions.* EXCLUDE (state)
FROM versions
JOIN (
    SELECT arg_max(version, activation_id) AS version
    FROM activations
    GROUP BY turbine_id, model
) USING (version)
