-- When the shortfall under an alarm began, which wind judged it, and what it has cost.
SELECT
    least(min(start_utc), $raised) AS began_utc,
    arg_max(wind_source, coalesce(cost_of_ice_kwh, 0)) AS wind_source,
    sum(loss_kwh) FILTER (counted) AS loss_kwh,
    sum(loss_kwh) FILTER (NOT counted) AS possible_kwh,
    sum(cost_of_ice_kwh) FILTER (counted) AS cost_of_ice_kwh
FROM (
    SELECT *, true AS counted FROM events
    UNION ALL BY NAME
    SELECT *, false AS counted FROM doubtful
)
WHERE turbine_id = $id
    AND method = $method
    AND (kind = 'anemometer') = $anemometer
    AND end_utc >= $raised
    AND coalesce(start_utc < $cleared::TIMESTAMP, true)
