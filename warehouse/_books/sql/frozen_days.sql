-- A method's days in closed months, with what their heating was worth at the closing.
SELECT
    own.* EXCLUDE (heating_cost_kwh),
    CASE
        WHEN heating.day IS NOT NULL THEN heating.loss_money
        WHEN heating_cost_kwh = 0 THEN 0
        -- An earlier release froze no such figure. The mean price of the month's loss is frozen.
        ELSE heating_cost_kwh * sum(own.loss_money) OVER whole_month
            / nullif(sum(own.loss_kwh + 0 * own.loss_money) OVER whole_month, 0)
    END AS heating_money
FROM (
    SELECT *, coalesce(heating_loss_kwh, 0) + coalesce(heating_kwh, 0) AS heating_cost_kwh
    FROM frozen_daily
) AS own
JOIN closings ON date_trunc('month', own.day) = closings.month AND reopened_utc IS NULL
LEFT JOIN frozen_daily AS heating
    ON heating.turbine_id = own.turbine_id
    AND heating.day = own.day
    AND heating.method = own.method || $heating
WHERE own.method = if($is_chosen, closings.method, $method)
WINDOW whole_month AS (PARTITION BY closings.month)
