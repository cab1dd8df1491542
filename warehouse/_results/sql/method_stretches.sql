-- What a method says of one turbine's time. An iced anemometer leaves the rotor's state open.
SELECT 'scored' AS verdict, min(timestamp) AS start_utc,
    max(timestamp + to_seconds(interval_s)) AS end_utc
FROM intervals WHERE turbine_id = $id AND method = $method HAVING count(*) > 0
UNION ALL
SELECT if(kind = 'anemometer', 'doubtful', 'iced'), start_utc, end_utc
FROM events WHERE turbine_id = $id AND method = $method
UNION ALL
SELECT 'doubtful', start_utc, end_utc FROM doubtful WHERE turbine_id = $id AND method = $method
