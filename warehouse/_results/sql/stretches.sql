-- The part of each turbine's history between two times. NULL stands for no bound.
SELECT
    turbine_id,
    greatest(first_utc, $start::TIMESTAMP) AS start_utc,
    least(last_utc, $end::TIMESTAMP) AS end_utc
FROM turbines
WHERE start_utc <= end_utc
    AND ($turbine_ids::VARCHAR[] IS NULL OR list_contains($turbine_ids::VARCHAR[], turbine_id))
ORDER BY turbine_id
