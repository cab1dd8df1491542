SELECT
    COLUMNS(name -> name NOT LIKE '%cost_of_ice%'),
    (
        SELECT string_agg(DISTINCT changed_by, '; ' ORDER BY changed_by)
        FROM restatements JOIN closings ON closings.month = date_trunc('month', day)
        WHERE restatements.turbine_id = offered.turbine_id
            AND closings.month = offered.month
            AND reopened_utc IS NULL
            AND closed_utc < created_utc
    ) AS changed_by,
    COLUMNS('cost_of_ice')
FROM offered
ORDER BY month, turbine_id
