-- The stored rows within each offered turbine's stretch. The bounds let DuckDB skip old blocks.
SELECT scada.*
FROM scada
JOIN offered USING (turbine_id)
WHERE scada.timestamp BETWEEN $start AND $end
    AND scada.timestamp BETWEEN offered.start_utc AND offered.end_utc
ORDER BY scada.turbine_id, scada.timestamp
