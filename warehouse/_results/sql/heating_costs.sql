-- The parts of the cost of ice that are no loss: the shortfall while heating, and the heater's draw.
SELECT turbine_id, timestamp, interval_s, (expected_kw - power_kw) * interval_s / 3600 AS loss_kwh
FROM intervals
WHERE method = $method AND cause = 'heating' AND expected_kw != power_kw
UNION ALL
SELECT turbine_id, timestamp, intervals.interval_s, heating_kw * intervals.interval_s / 3600
FROM intervals JOIN scada USING (turbine_id, timestamp)
WHERE method = $method AND heating_kw != 0
