SELECT * EXCLUDE (method, run_id)
FROM day_parts
WHERE method = $method
    AND date_trunc('month', day) NOT IN (SELECT month FROM closings WHERE reopened_utc IS NULL)
UNION ALL BY NAME
FROM frozen_parts
