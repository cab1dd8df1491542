-- One row per turbine and interval: TIGER's probability of ice now and within its horizon.
SELECT * EXCLUDE (interval_s)
FROM probabilities
WHERE timestamp > (SELECT max(last_utc) FROM turbines) - to_days($published_days::INTEGER)
ORDER BY turbine_id, timestamp
