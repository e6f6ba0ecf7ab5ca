-- The ASes that are suspected of the most incidents, with the worst of each.
-- param limit (number) = 50: the most rows to print
SELECT
    suspect_as, count() AS incidents, countIf(kind = 'leak') AS leaks, countIf(kind = 'hijack') AS hijacks,
    countIf(severity = 'high') AS high, countIf(severity = 'medium') AS medium, countIf(severity = 'low') AS low,
    uniqExactArray(prefixes) AS distinct_prefixes, argMin(id, (-score, id)) AS worst
FROM incidents
WHERE dataset = {dataset:String} AND start >= {from:DateTime} AND start < {to:DateTime} AND NOT ignored
GROUP BY suspect_as
ORDER BY incidents DESC, suspect_as
LIMIT {limit:UInt32}
