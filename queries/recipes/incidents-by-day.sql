-- How many incidents began on each day, in UTC.
SELECT
    toDate(start) AS day, count() AS incidents, countIf(kind = 'leak') AS leaks, countIf(kind = 'hijack') AS hijacks,
    countIf(severity = 'high') AS high, countIf(severity = 'medium') AS medium, countIf(severity = 'low') AS low,
    countIf(baseline) AS in_baseline
FROM incidents
WHERE dataset = {dataset:String} AND start >= {from:DateTime} AND start < {to:DateTime} AND NOT ignored
GROUP BY day
ORDER BY day
