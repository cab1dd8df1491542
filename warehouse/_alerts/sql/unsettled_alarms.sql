-- Where an alarm that was told has vanished or reopened, or the id of a vanished one has come back.
SELECT DISTINCT told.turbine_id, told.source, if(told.kind IN ('anemometer', 'heating'), told.kind, 'rotor')
FROM told_alarms AS told
LEFT JOIN (FROM alarms WHERE coalesce(method, $method) = $method) AS fresh
    ON fresh.alarm_id = told.alarm_id
WHERE if(
    told.ending IN ('withdrawn', 'merged'),
    fresh.alarm_id IS NOT NULL,
    fresh.alarm_id IS NULL OR (told.cleared_utc IS NOT NULL AND fresh.cleared_utc IS NULL)
)
ORDER BY ALL
