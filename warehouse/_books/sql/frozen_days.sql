-- A method's days in closed months. The chosen one's are those of the method that was chosen then.
SELECT frozen_daily.*
FROM frozen_daily
JOIN closings ON date_trunc('month', day) = month AND reopened_utc IS NULL
WHERE frozen_daily.method = if($is_chosen, closings.method, $method)
ORDER BY turbine_id, day
