-- Every scored turbine, and whether its days show any sign of heating.
SELECT turbine_id, coalesce(bool_or(heating_kwh > 0 OR heating_loss_kwh != 0), false)
FROM daily
WHERE method = $method
GROUP BY turbine_id
ORDER BY turbine_id
