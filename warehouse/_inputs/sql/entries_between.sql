-- An entry with a start only is needed if the next one starts inside the stretch, or none does.
SELECT *
FROM entries
WHERE list_contains($names::VARCHAR[], turbine_id) AND start_utc < $end + INTERVAL 1 HOUR
WINDOW chain AS (PARTITION BY inbox, turbine_id, until_next ORDER BY start_utc, file_id, line),
    twins AS (PARTITION BY inbox, start_utc, code, message)
QUALIFY coalesce(
    if(until_next, lead(start_utc) OVER chain, max(end_utc) OVER twins) >= $start,
    true
)
ORDER BY start_utc, file_id, line
