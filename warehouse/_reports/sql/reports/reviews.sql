-- One row per review. The later one holds where two overlap, and the cause auto undoes.
SELECT * EXCLUDE (request_id) FROM reviews ORDER BY review_id
