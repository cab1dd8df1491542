-- The statement of each closing, as `rimewatch statement --json` printed it then.
SELECT closing_id, month, statement FROM closings WHERE statement IS NOT NULL ORDER BY closing_id
