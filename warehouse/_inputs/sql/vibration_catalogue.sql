-- The vibration recordings since each blade's baseline, by time, with any verdict.
-- Pitch is the sidecar's, or else that of the SCADA row which holds the start.
WITH pitches AS (
    SELECT turbine_id, timestamp, interval_s, pitch_deg FROM scada
    WHERE pitch_deg IS NOT NULL
        AND turbine_id IN (SELECT turbine_id FROM recordings WHERE inbox = 'vibration')
)
SELECT
    recordings.* EXCLUDE (details, channels),
    verdict,
    mass_signature,
    model_version,
    baseline_utc,
    coalesce(
        try_cast(details ->> 'pitch_deg' AS DOUBLE),
        if(start_utc < timestamp + to_seconds(interval_s), pitch_deg, NULL)
    ) AS pitch_deg
FROM recordings
LEFT JOIN vibration_health USING (recording_id)
LEFT JOIN baselines USING (turbine_id, blade)
ASOF LEFT JOIN pitches ON pitches.turbine_id = recordings.turbine_id AND start_utc >= timestamp
WHERE inbox = 'vibration' AND coalesce(start_utc >= baseline_utc, true)
ORDER BY start_utc
