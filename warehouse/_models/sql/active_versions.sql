-- The version in use, per turbine and model.
SELECT versions.* EXCLUDE (state, settings, libraries), pinned
FROM versions
JOIN (
    SELECT arg_max(version, activation_id) AS version, arg_max(pinned, activation_id) AS pinned
    FROM activations
    GROUP BY turbine_id, model
) USING (version)
