-- What one backfill changed, by turbine. A day restated twice counts from its first to its last.
SELECT turbine_id, count(*) AS days, sum(was) AS old_loss_kwh, sum(became) AS new_loss_kwh
FROM (
    SELECT
        turbine_id,
        arg_min_null(old_loss_kwh, rowid) AS was,
        arg_max_null(new_loss_kwh, rowid) AS became
    FROM restatements
    WHERE contains(reason, $reason) AND method = $method
    GROUP BY turbine_id, day
)
GROUP BY turbine_id
ORDER BY turbine_id
