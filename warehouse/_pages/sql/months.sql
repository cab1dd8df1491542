SELECT
    month,
    last_day(month) AS last,
    sum(loss_kwh) AS loss_kwh,
    avg(coverage_pct) AS coverage_pct,
    sum(possible_kwh) AS possible_kwh,
    sum(cost_of_ice_kwh) AS cost_of_ice_kwh
FROM icing_loss_monthly
GROUP BY month
ORDER BY month DESC
