-- A warning is raised at the end of its first row, so that row starts one interval earlier.
SELECT offered.turbine_id, least(since, min(raised_utc) - to_seconds($interval)) AS start
FROM offered
LEFT JOIN (FROM alarms WHERE source = 'tiger') AS warnings
    ON warnings.turbine_id = offered.turbine_id AND coalesce(cleared_utc, 'infinity') >= since
GROUP BY offered.turbine_id, since
ORDER BY offered.turbine_id
