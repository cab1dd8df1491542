-- One row per finished run of a step.
SELECT * FROM runs WHERE outcome <> 'running' ORDER BY run_id
