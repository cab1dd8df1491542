-- One row per month that is closed now. Its figures are frozen in all the loss tables.
SELECT month, closed_utc, closed_by, note, method FROM closings WHERE reopened_utc IS NULL ORDER BY month
