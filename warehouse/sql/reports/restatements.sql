-- One row for each time that a closed day's figures changed: old, new, and why.
SELECT * EXCLUDE (method) FROM restatements WHERE method = $method ORDER BY run_id, turbine_id, day
