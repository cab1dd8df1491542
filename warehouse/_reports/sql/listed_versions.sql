FROM versions
WHERE turbine_id = coalesce($id, turbine_id)
QUALIFY in_use
    OR coalesce(row_number() OVER (PARTITION BY turbine_id, model ORDER BY version DESC) <= $latest, true)
ORDER BY turbine_id, model, version
