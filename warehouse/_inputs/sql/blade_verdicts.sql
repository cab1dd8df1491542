-- One turbine's verdicts by time. An accepted baseline counts as a healthy one.
SELECT blade, end_utc, verdict, vibration_health.reason, mass_signature
FROM vibration_health
JOIN recordings USING (recording_id)
WHERE turbine_id = $id
UNION ALL
SELECT blade, baseline_utc, 'healthy', NULL, NULL FROM baselines WHERE turbine_id = $id
ORDER BY end_utc, verdict DESC
