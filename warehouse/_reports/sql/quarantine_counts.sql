-- What was held back, by file and reason, with the first example.
SELECT
    file_name, quarantine.reason, count(*) AS rows, min(line) AS line, arg_min(value, line) AS value
FROM quarantine
JOIN files USING (file_id)
GROUP BY ALL
UNION ALL
SELECT recording_name, reason, 1, NULL, NULL FROM recordings WHERE reason IS NOT NULL
ORDER BY rows DESC
