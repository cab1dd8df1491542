-- Month by month, the time that a status column covers, and its first and last value in order.
SELECT
    turbine_id,
    min(timestamp) AS start_utc,
    max(timestamp) AS end_utc,
    min(status) AS lowest_status,
    max(status) AS highest_status
FROM scada
WHERE status IS NOT NULL AND timestamp >= $start AND timestamp < $end
GROUP BY turbine_id, date_trunc('month', timestamp)
