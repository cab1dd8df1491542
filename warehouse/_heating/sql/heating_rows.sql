-- One turbine's verdicts, with the readings that they do not keep.
SELECT
    timestamp, judged.interval_s, judged.power_kw, judged.temperature_c, expected_kw, ice,
    anemometer_ice, cause, wind_source, possible_kwh,
    own.wind_speed_ms, wind_direction_deg, status, ice_sensor, heating_on::DOUBLE AS heating_on,
    heating_kw, power_limit_kw, power_limited::DOUBLE AS power_limited, humidity_pct, dew_point_c
FROM (FROM intervals WHERE turbine_id = $id AND method = $method) AS judged
JOIN (FROM scada WHERE turbine_id = $id) AS own USING (timestamp)
ORDER BY timestamp
