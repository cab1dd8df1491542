-- The offered readings, filled up from the stored ones, at the times where they change anything.
SELECT
    timestamp,
    coalesce(offered.temperature_c, weather.temperature_c) AS temperature_c,
    coalesce(offered.humidity_pct, weather.humidity_pct) AS humidity_pct,
    coalesce(offered.dew_point_c, weather.dew_point_c) AS dew_point_c,
    coalesce(offered.cloud_base_m, weather.cloud_base_m) AS cloud_base_m,
    coalesce(offered.precipitation_mm, weather.precipitation_mm) AS precipitation_mm,
    coalesce(offered.mast_wind_ms, weather.mast_wind_ms) AS mast_wind_ms,
    coalesce(offered.reanalysis_wind_ms, weather.reanalysis_wind_ms) AS reanalysis_wind_ms
FROM offered
LEFT JOIN weather USING (timestamp)
EXCEPT
SELECT
    timestamp,
    temperature_c,
    humidity_pct,
    dew_point_c,
    cloud_base_m,
    precipitation_mm,
    mast_wind_ms,
    reanalysis_wind_ms
FROM weather
ORDER BY timestamp
