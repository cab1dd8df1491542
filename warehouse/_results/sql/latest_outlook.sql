-- Each turbine's newest issue, unless the data has outlived it.
SELECT outlooks.*
FROM outlooks
JOIN (
    SELECT turbine_id, max(issued_utc) AS issued_utc FROM outlooks GROUP BY turbine_id
) USING (turbine_id, issued_utc)
WHERE timestamp >= (SELECT date_trunc('hour', max(last_utc)) FROM turbines)
ORDER BY turbine_id, timestamp
