-- One row per alarm. An alarm rests only on data up to its own time.
WITH shown AS (
    SELECT * EXCLUDE (method), kind IN ('reduced', 'standstill', 'ice') AS is_ice
    FROM (
        FROM alarms WHERE coalesce(method, $method) = $method
        UNION ALL BY NAME
        FROM told_alarms WHERE ending IN ('withdrawn', 'merged')
    )
)
SELECT
    * EXCLUDE (is_ice, ending),
    (
        SELECT min(other.source)
        FROM shown AS other
        WHERE shown.is_ice AND other.is_ice
            AND other.turbine_id = shown.turbine_id
            AND other.ending IS DISTINCT FROM 'withdrawn'
            AND other.source != shown.source
            AND coalesce(other.raised_utc <= shown.cleared_utc, true)
            AND coalesce(shown.raised_utc <= other.cleared_utc, true)
    ) AS confirmed_by,
    ending
FROM shown
LEFT JOIN acknowledgements USING (alarm_id)
ORDER BY raised_utc, turbine_id
