SELECT
    month, last_day(month) AS last, sum(loss_kwh) AS loss_kwh, sum(possible_kwh) AS possible_kwh,
    any_value(closed_by) AS closed_by, any_value(closed_utc) AS closed_utc,
    sum(loss_kwh + coalesce(heating_loss_kwh, 0) + coalesce(heating_kwh, 0)) AS cost_of_ice_kwh
FROM icing_loss_monthly
LEFT JOIN closed_months USING (month)
GROUP BY month
ORDER BY month DESC
