-- The times at which a turbine was iced, by the method with its reviews or by a label.
SELECT epoch(start_utc) AS start_s, epoch(end_utc) AS end_s
FROM events
WHERE turbine_id = $id AND method = $method AND kind != 'anemometer' AND end_utc >= $since
UNION ALL
SELECT epoch(start_utc), epoch(end_utc)
FROM entries
WHERE inbox = 'labels' AND turbine_id IN ($id, '*') AND end_utc >= $since
UNION ALL
SELECT epoch(timestamp), epoch(timestamp) + interval_s
FROM scada
WHERE turbine_id = $id AND ice_label AND timestamp >= $since
