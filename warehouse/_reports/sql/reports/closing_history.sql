-- One row for each time that a month was closed, with its reopening.
SELECT * EXCLUDE (request_id, terms, statement) FROM closings ORDER BY closed_utc
