-- The farm's hours and days in the newest issue.
FROM farm_outlooks WHERE issued_utc = (SELECT max(issued_utc) FROM outlooks) ORDER BY period, timestamp
