-- One row per turbine, issue and hour ahead. Past issues are kept: filter on latest before adding up.
SELECT outlooks.*, issued_utc = newest AS latest
FROM outlooks
JOIN (SELECT turbine_id, max(issued_utc) AS newest FROM outlooks GROUP BY turbine_id) USING (turbine_id)
WHERE issued_utc > newest - to_days($outlook_days::INTEGER)
