-- What each channel has yet to hear. Later news of an alarm goes only to those told of its start.
WITH shown AS (
    FROM alarms WHERE coalesce(method, $method) = $method
    UNION ALL BY NAME
    FROM told_alarms WHERE ending = 'withdrawn'
),
recent AS (
    FROM shown
    WHERE coalesce(cleared_utc >= $since, true)
        AND ending IS DISTINCT FROM 'withdrawn'
        -- Re-scoring may cut an episode that was told in two. Its other half is no news.
        AND NOT EXISTS (
            FROM told_alarms AS earlier
            WHERE earlier.turbine_id = shown.turbine_id
                AND earlier.source = 'scada' AND shown.source = 'scada'
                AND if(earlier.kind IN ('anemometer', 'heating'), earlier.kind, 'rotor')
                    = if(shown.kind IN ('anemometer', 'heating'), shown.kind, 'rotor')
                AND earlier.alarm_id != shown.alarm_id
                AND earlier.ending IS DISTINCT FROM 'withdrawn'
                AND earlier.raised_utc <= shown.raised_utc AND shown.cleared_utc <= earlier.cleared_utc
        )
),
told AS (
    SELECT alarm_id, recipient, payload FROM outbox WHERE transition = 'raised' AND delivery != 'withheld'
),
closed AS (
    SELECT alarm_id, recipient, transition FROM outbox WHERE transition IN ('cleared', 'lost', 'withdrawn')
),
raised AS (
    SELECT alarm_id, recipient
    FROM recent, (SELECT unnest($channels::VARCHAR[]) AS recipient)
    EXCEPT SELECT alarm_id, recipient FROM outbox
),
news AS (
    SELECT alarm_id, recipient, 1 AS stage, 'raised' AS transition FROM raised
    UNION ALL
    SELECT alarm_id, recipient, 2, 'escalated'
    FROM told JOIN shown USING (alarm_id)
    WHERE severity = 'critical' AND cleared_utc IS NULL AND NOT contains(payload, '"severity": "critical"')
    UNION ALL
    SELECT alarm_id, recipient, 3, coalesce(ending, 'cleared')
    FROM (SELECT alarm_id, recipient FROM told UNION FROM raised)
    JOIN shown USING (alarm_id)
    ANTI JOIN closed USING (alarm_id, recipient)
    WHERE cleared_utc IS NOT NULL
    UNION ALL
    SELECT alarm_id, recipient, 4, 'corrected'
    FROM told JOIN closed USING (alarm_id, recipient) JOIN shown USING (alarm_id)
    WHERE ending = 'withdrawn' AND closed.transition != 'withdrawn'
)
SELECT recipient, transition, alarm_id, turbine_id, source, kind, severity, raised_utc, cleared_utc, reason
FROM news
ANTI JOIN outbox USING (alarm_id, recipient, transition)
JOIN shown USING (alarm_id)
WHERE list_contains($channels::VARCHAR[], recipient)
ORDER BY if(stage < 3, raised_utc, cleared_utc), stage, alarm_id, recipient
