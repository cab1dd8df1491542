-- The events of closed months, with what their heating had cost at the closing.
SELECT own.*, own.loss_kwh + coalesce(heating.loss_kwh, 0) AS cost_of_ice_kwh
FROM frozen_events AS own
LEFT JOIN frozen_events AS heating
    ON heating.turbine_id = own.turbine_id
    AND heating.start_utc = own.start_utc
    AND heating.kind = own.kind
    AND heating.method = own.method || $heating
WHERE NOT ends_with(own.method, $heating)
