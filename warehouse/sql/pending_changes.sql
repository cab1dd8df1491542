SELECT changes.*
FROM changes
LEFT JOIN cursors ON cursors.turbine_id = changes.turbine_id AND cursors.step = $step
WHERE changes.change_id > coalesce(cursors.change_id, 0)
ORDER BY changes.change_id
