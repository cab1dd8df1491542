-- The intervals that end at one of the seams with ice, an alarm, or evidence building up to one.
SELECT DISTINCT turbine_id, timestamp + to_seconds(interval_s) AS seam
FROM intervals
WHERE timestamp BETWEEN $first AND $last
    AND (alarm != 0 OR ice != 0 OR anemometer_alarm OR anemometer_ice OR (method = 'path' AND score > 0))
    AND seam IN (SELECT unnest($seams))
