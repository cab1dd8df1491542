-- The registry: every reference and model that was built, and whether it is in use.
SELECT
    versions.* EXCLUDE (state, settings_key),
    latest.version IS NOT NULL AS in_use,
    coalesce(latest.pinned, false) AS pinned
FROM versions
LEFT JOIN (
    SELECT arg_max(version, activation_id) AS version, arg_max(pinned, activation_id) AS pinned
    FROM activations
    GROUP BY turbine_id, model
) AS latest USING (version)
ORDER BY version
