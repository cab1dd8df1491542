-- One row per alarm. An alarm rests only on data up to its own time.
WITH shown AS (
    SELECT * EXCLUDE (method), kind IN ('reduced', 'standstill', 'ice') AS is_ice
    FROM alarms
    WHERE coalesce(method, $method) = $method
)
SELECT
    * EXCLUDE (is_ice),
    (
        SELECT min(other.source)
        FROM shown AS other
        WHERE shown.is_ice AND other.is_ice
            AND other.turbine_id = shown.turbine_id
            AND other.source != shown.source
            AND coalesce(other.raised_utc <= shown.cleared_utc, true)
            AND coalesce(shown.raised_utc <= other.cleared_utc, true)
    ) AS confirmed_by
FROM shown
LEFT JOIN acknowledgements USING (alarm_id)
ORDER BY raised_utc, turbine_id
