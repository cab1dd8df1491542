-- The offered entries that are new or have another end. An open one never reopens a closed one.
SELECT offered.*, offered.start_utc IN (SELECT start_utc FROM entries) AS revised
FROM offered
LEFT JOIN entries
    ON (entries.inbox, entries.turbine_id, entries.start_utc)
        = (offered.inbox, offered.turbine_id, offered.start_utc)
    AND entries.code IS NOT DISTINCT FROM offered.code
    AND entries.message IS NOT DISTINCT FROM offered.message
WHERE entries.start_utc IS NULL
    OR (offered.end_utc IS NOT NULL AND offered.end_utc IS DISTINCT FROM entries.end_utc)
    OR (
        offered.end_utc IS NOT DISTINCT FROM entries.end_utc
        AND (offered.category, offered.entry_type) IS DISTINCT FROM (entries.category, entries.entry_type)
    )
ORDER BY offered.start_utc, offered.line
