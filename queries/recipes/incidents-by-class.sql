-- How many incidents of each class began, and how severe they were.
SELECT
    kind, class, count() AS incidents,
    countIf(severity = 'high') AS high, countIf(severity = 'medium') AS medium, countIf(severity = 'low') AS low,
    countIf(baseline) AS in_baseline, uniqExact(suspect_as) AS suspects
FROM incidents
WHERE dataset = {dataset:String} AND start >= {from:DateTime} AND start < {to:DateTime} AND NOT ignored
GROUP BY kind, class
ORDER BY incidents DESC, kind, class
