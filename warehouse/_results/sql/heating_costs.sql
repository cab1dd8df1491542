-- The parts of the cost of ice that are no loss: the shortfall while heating, and the heater's draw.
SELECT
    turbine_id, method, timestamp, interval_s,
    (expected_kw - power_kw) * interval_s / 3600 AS heating_cost_kwh
FROM intervals
WHERE cause = 'heating'
UNION ALL
SELECT turbine_id, method, timestamp, intervals.interval_s, heating_kw * intervals.interval_s / 3600
FROM intervals JOIN scada USING (turbine_id, timestamp)
WHERE heating_kw != 0
