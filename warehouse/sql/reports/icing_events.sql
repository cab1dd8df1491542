-- One row per icing event of the site's chosen method.
SELECT * EXCLUDE (method) FROM events WHERE method = $method ORDER BY turbine_id, start_utc
