-- Figures that change when a row of the weather does, unless it is of the last day.
SELECT count(*), sum(file_id), bit_xor(hash(timestamp, temperature_c, humidity_pct))
FROM weather
WHERE timestamp < (SELECT max(timestamp)::DATE FROM weather)
