-- The committed inputs that have fewer rows than they were committed with. Where
-- a daemon has run, retention may have deleted those before the oldest day.
WITH stored AS
(
    SELECT run, input, count() AS rows, min(toDate(if(filed = 0, time, filed))) AS day
    FROM routes
    GROUP BY run, input
)
SELECT dataset, run, input
FROM
(
    SELECT *, minIfOrNull(day, rows > 0) OVER (PARTITION BY dataset) AS oldest_day
    FROM inputs LEFT JOIN stored USING (run, input)
)
WHERE rows < dumped + announced + withdrawn + rescored
  AND (dataset NOT IN (SELECT dataset FROM run_log WHERE live) OR ifNull(toDate(first) >= oldest_day, {sure:Bool}))
SETTINGS join_use_nulls = 0
