-- Values and rows that were set aside, each with its reason.
SELECT file_name, quarantine.* FROM quarantine JOIN files USING (file_id) ORDER BY file_id, line
