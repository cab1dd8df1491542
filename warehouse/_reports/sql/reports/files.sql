-- One row per distinct file that reached the inbox.
SELECT * EXCLUDE (settings_key, load_order) FROM files ORDER BY file_id
