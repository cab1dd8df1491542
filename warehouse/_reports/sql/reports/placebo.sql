-- Per turbine and method, the loss reported in warm weather with the temperature gate lifted.
SELECT
    turbine_id,
    model AS method,
    figures ->> 'placebo_pct' AS placebo_pct,
    figures ->> 'placebo_loss_kwh' AS placebo_loss_kwh,
    figures ->> 'placebo_events' AS placebo_events,
    figures ->> 'placebo_hours' AS placebo_hours,
    version AS model_version
FROM versions
WHERE list_contains($methods, model) AND version IN (
    SELECT arg_max(version, activation_id) FROM activations GROUP BY turbine_id, model
)
ORDER BY turbine_id, model
