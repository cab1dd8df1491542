-- Every reference and model that was built, with its training window.
SELECT * EXCLUDE (state, settings_key) FROM versions ORDER BY version
