-- One row per file and expectation.
SELECT
    file_id,
    file_name,
    expectation,
    sum(failed) = 0 AS success,
    sum(checked) AS checked,
    sum(failed) AS failed,
    file_status,
    reason,
    run_id
FROM data_quality
JOIN files USING (file_id)
GROUP BY ALL
ORDER BY file_id, expectation
