MERGE INTO turbines
USING (
    SELECT turbine_id, min("first") AS first_utc, max("last") AS last_utc
    FROM offered
    GROUP BY turbine_id
) AS seen USING (turbine_id)
WHEN MATCHED THEN UPDATE SET
    first_utc = least(turbines.first_utc, seen.first_utc),
    last_utc = greatest(turbines.last_utc, seen.last_utc)
WHEN NOT MATCHED THEN INSERT BY NAME
