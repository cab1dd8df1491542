SELECT changes.*
FROM changes
LEFT JOIN cursors ON cursors.turbine_id = changes.turbine_id AND cursors.step = $step
WHERE changes.change_id > coalesce(cursors.change_id, 0)
    -- A backfill changes no data, so only scoring has to act on it. Only TIGER reads forecasts.
    AND ($step IN ('score', 'tiger') OR NOT starts_with(changes.reason, 'backfill'))
    AND ($step = 'score' OR changes.reason NOT IN ('a review', 'a vibration verdict'))
    AND ($step = 'tiger' OR changes.reason != 'a forecast')
ORDER BY changes.change_id
