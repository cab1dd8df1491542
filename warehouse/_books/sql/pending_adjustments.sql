SELECT
    turbine_id,
    month,
    COLUMNS('^(old|new)_(loss_kwh|expected_kwh|actual_kwh|icing_hours|loss_money)$'),
    coalesce(
        (
            SELECT string_agg(DISTINCT restatements.changed_by, '; ' ORDER BY restatements.changed_by)
            FROM restatements JOIN closings ON closings.month = date_trunc('month', day)
            WHERE restatements.turbine_id = offered.turbine_id
                AND closings.month = offered.month
                AND reopened_utc IS NULL
                AND closed_utc < created_utc
        ),
        offered.changed_by
    ) AS changed_by,
    COLUMNS('cost_of_ice|confirmed|possible|curtailment|downtime|maintenance|currency')
FROM offered
ORDER BY month, turbine_id
