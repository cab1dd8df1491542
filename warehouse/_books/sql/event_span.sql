-- An event as it stands now; else as a closed month shows it; else as its latest review saw it.
SELECT kind, turbine_id, start_utc, end_utc, cost_of_ice_kwh
FROM (
    SELECT *, 0 AS place FROM live_events
    UNION ALL BY NAME
    SELECT * EXCLUDE (cost_of_ice_kwh), 1 AS place FROM month_events
    UNION ALL BY NAME
    SELECT
        event_id, turbine_id, review_id, 2 AS place,
        coalesce(was_start_utc, start_utc) AS start_utc, coalesce(was_end_utc, end_utc) AS end_utc
    FROM reviews
)
WHERE event_id = $id
ORDER BY place, review_id DESC, end_utc DESC
LIMIT 1
