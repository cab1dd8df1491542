-- One row per turbine and day of lead: how the past year's outlooks fared against the ice found.
FROM outlook_skill ORDER BY turbine_id, lead_days
