-- The sound load recordings, with the model that judged each, if one has.
SELECT recordings.*, model_version
FROM recordings
LEFT JOIN (SELECT DISTINCT recording_id, model_version FROM flap_health) USING (recording_id)
WHERE inbox = 'loads' AND reason IS NULL
ORDER BY start_utc
