DELETE FROM entries
USING offered
WHERE (entries.inbox, entries.turbine_id, entries.start_utc)
        = (offered.inbox, offered.turbine_id, offered.start_utc)
    AND entries.code IS NOT DISTINCT FROM offered.code
    AND entries.message IS NOT DISTINCT FROM offered.message
