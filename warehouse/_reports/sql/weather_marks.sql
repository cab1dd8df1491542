-- The number of days with weather, and figures that change when a row before the last day does.
SELECT
    count(DISTINCT timestamp::DATE),
    count(*),
    sum(file_id),
    bit_xor(hash(timestamp, temperature_c))
FROM weather
WHERE timestamp < (SELECT max(timestamp)::DATE FROM weather)
