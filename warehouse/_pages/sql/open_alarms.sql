-- An alarm is raised at the end of an interval, so an event that ends then lies under it.
WITH open AS (FROM alarms WHERE cleared_utc IS NULL),
under AS (
    SELECT
        alarm_id,
        arg_max(event_id, start_utc) AS event_id,
        sum(cost_of_ice_kwh) FILTER (confidence != 'possible') AS cost_of_ice_kwh,
        sum(cost_of_ice_kwh) FILTER (confidence = 'possible') AS possible_kwh
    FROM open
    JOIN live_events AS event USING (turbine_id)
    WHERE event.end_utc >= raised_utc
        AND if(
            event.kind = 'anemometer',
            open.kind = 'anemometer',
            open.kind IN ('reduced', 'standstill', 'ice', 'heating')
        )
    GROUP BY alarm_id
)
FROM open
LEFT JOIN under USING (alarm_id)
ORDER BY severity != 'critical', severity != 'warning', raised_utc DESC, turbine_id
