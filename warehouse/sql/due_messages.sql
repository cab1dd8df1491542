-- What each channel has yet to hear. Later news of an alarm goes only to those told of its start.
WITH current AS (
    SELECT alarms.*
    FROM alarms
    LEFT JOIN turbines USING (turbine_id)
    WHERE coalesce(method, $method) = $method
        AND greatest(raised_utc, coalesce(cleared_utc, last_utc)) >= $since
),
told AS (
    SELECT alarm_id, recipient, payload FROM outbox WHERE transition = 'raised' AND delivery != 'withheld'
),
raised AS (
    SELECT alarm_id, recipient
    FROM current, (SELECT unnest($channels::VARCHAR[]) AS recipient)
    EXCEPT SELECT alarm_id, recipient FROM outbox
),
news AS (
    SELECT alarm_id, recipient, 1 AS stage, 'raised' AS transition FROM raised
    UNION ALL
    SELECT alarm_id, recipient, 2, 'escalated'
    FROM told JOIN alarms USING (alarm_id)
    WHERE severity = 'critical' AND cleared_utc IS NULL AND NOT contains(payload, '"severity": "critical"')
    UNION ALL
    SELECT alarm_id, recipient, 3, 'cleared'
    FROM (SELECT alarm_id, recipient FROM told UNION FROM raised) JOIN alarms USING (alarm_id)
    WHERE cleared_utc IS NOT NULL
)
SELECT recipient, transition, alarm_id, turbine_id, source, kind, severity, raised_utc, cleared_utc, reason
FROM news
ANTI JOIN outbox USING (alarm_id, recipient, transition)
JOIN alarms USING (alarm_id)
WHERE list_contains($channels::VARCHAR[], recipient)
ORDER BY raised_utc, alarm_id, stage, recipient
