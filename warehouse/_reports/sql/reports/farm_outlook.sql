-- The farm's outlook, with a row per issue and hour, and per issue and local day: filter on period and latest before adding up.
SELECT farm_outlooks.*, issued_utc = newest AS latest
FROM farm_outlooks, (SELECT max(issued_utc) AS newest FROM outlooks)
WHERE issued_utc > newest - to_days($outlook_days::INTEGER)
