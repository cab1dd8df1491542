-- A stop that turns from a fault into maintenance changes no total but this.
SELECT
    turbine_id,
    date_trunc('month', day)::DATE AS month,
    sum(lost_kwh) FILTER (method IS NULL) AS as_closed,
    sum(lost_kwh) FILTER (method = $method) AS as_now
FROM (FROM frozen_parts UNION ALL BY NAME FROM day_parts)
WHERE split = 'category' AND part = 'scheduled maintenance'
GROUP BY ALL
