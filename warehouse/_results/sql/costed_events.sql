-- The counted events, with what the heating cost during those of the rotor.
SELECT events.*, loss_kwh + coalesce(heated.heating_cost_kwh, 0) AS cost_of_ice_kwh
FROM events
LEFT JOIN (
    SELECT turbine_id, method, start_utc, kind, sum(heating_cost_kwh) AS heating_cost_kwh
    FROM heating_costs
    ASOF JOIN (SELECT *, start_utc AS timestamp FROM events WHERE kind != 'anemometer')
        USING (turbine_id, method, timestamp)
    WHERE heating_costs.timestamp < end_utc
    GROUP BY ALL
) AS heated USING (turbine_id, method, start_utc, kind)
