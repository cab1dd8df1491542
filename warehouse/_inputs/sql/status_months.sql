-- Month by month, the time that a status column covers, and its first and last value in order.
SELECT
    turbine_id,
    epoch_us(min(timestamp)) AS start_us,
    epoch_us(max(timestamp)) AS end_us,
    min(status) AS lowest,
    max(status) AS highest
FROM scada
WHERE status IS NOT NULL AND timestamp >= $start AND timestamp < $end
GROUP BY turbine_id, date_trunc('month', timestamp)
