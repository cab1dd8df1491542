-- One row per turbine and interval, at sites with labels: the probability of ice now and within the hour.
SELECT * EXCLUDE (interval_s)
FROM probabilities
WHERE timestamp > (SELECT max(last_utc) FROM turbines) - to_days($published_days::INTEGER)
ORDER BY turbine_id, timestamp
