-- A review holds until a later one covers it.
SELECT
    *,
    least(start_utc, was_start_utc) AS undo_start,
    greatest(end_utc, was_end_utc) AS undo_end,
    cause != 'auto' AND NOT EXISTS (
        FROM reviews AS later
        WHERE later.review_id > own.review_id AND later.turbine_id = own.turbine_id
            AND later.start_utc <= own.start_utc AND later.end_utc >= own.end_utc
    ) AS holds
FROM reviews AS own
ORDER BY review_id DESC
