-- For each time, the newest value by the issue, and the newest that was a day old by its own time.
-- In one issue, a turbine's own wins.
FROM forecasts
WHERE turbine_id IN ($id, $every) AND timestamp >= $start AND issued_utc <= $issued
    AND temperature_c IS NOT NULL
QUALIFY row_number() OVER (
    PARTITION BY timestamp, timestamp >= issued_utc + to_seconds($day_ahead_s::BIGINT)
    ORDER BY issued_utc DESC, turbine_id = $id DESC
) = 1
