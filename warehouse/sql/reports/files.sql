-- One row per distinct file that reached the inbox.
SELECT * EXCLUDE (settings_key) FROM files ORDER BY file_id
