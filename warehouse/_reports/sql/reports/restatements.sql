-- One row for each time that a past day's figures changed: old, new, and why.
SELECT * EXCLUDE (method)
FROM restatements
WHERE method = $method
    -- In a closed month a change is only pending, and takes effect when the month is reopened.
    AND NOT EXISTS (
        FROM closings
        WHERE reopened_utc IS NULL AND month = date_trunc('month', day) AND closed_utc < created_utc
    )
ORDER BY run_id, turbine_id, day
