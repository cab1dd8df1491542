-- The journal's line for each row that it keeps. Of a turbine's pins, the latest is enough.
WITH kept AS (
    SELECT 'reviews' AS name, review_id AS place, to_json(own) AS row FROM reviews AS own
    UNION ALL
    SELECT 'closings', closing_id, to_json(own) FROM closings AS own
    UNION ALL
    SELECT 'acknowledgements', 0, to_json(own) FROM acknowledgements AS own
    UNION ALL
    SELECT 'baselines', 0, to_json(own) FROM baselines AS own
    UNION ALL
    SELECT 'activations', activation_id, to_json(own)
    FROM (
        SELECT activation_id, turbine_id, model, version, pinned
        FROM activations
        WHERE reason IN ('pinned', 'unpinned')
        QUALIFY activation_id = max(activation_id) OVER (PARTITION BY turbine_id, model)
    ) AS own
    UNION ALL
    SELECT 'files', file_id, to_json(own)
    FROM (
        SELECT
            file_id, inbox, file_name, sha256, size_bytes, file_status, reason, turbine_ids,
            settings_key, run_id, load_order
        FROM files
        WHERE file_status NOT IN ('refused', 'lost')
    ) AS own
)
SELECT place, json_object('table', name, 'row', row)::VARCHAR AS text, md5(text) AS digest
FROM kept
