-- One row per icing event and method. Filter on method before adding up.
SELECT * FROM events
WHERE list_contains($methods, method)
ORDER BY turbine_id, method, start_utc, kind
