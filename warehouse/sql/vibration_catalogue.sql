-- The vibration recordings since each blade's baseline, by time, with any verdict.
SELECT recordings.* EXCLUDE (details, channels), verdict, model_version, baseline_utc
FROM recordings
LEFT JOIN vibration_health USING (recording_id)
LEFT JOIN baselines USING (turbine_id, blade)
WHERE inbox = 'vibration' AND coalesce(start_utc >= baseline_utc, true)
ORDER BY start_utc
