-- Routes whose verdict changed because the RPKI data did, with their new verdicts.
-- param limit (number) = 50: the most rows to print
SELECT
    time, snapshot, origin_as, rov, aspa, spl,
    uniqExact(prefix) AS prefixes, count() AS routes, min(prefix) AS example
FROM verdicts
WHERE dataset = {dataset:String} AND distinguisher != 'multicast' AND time >= {from:DateTime} AND time < {to:DateTime}
  AND event = 'rescore'
GROUP BY time, snapshot, origin_as, rov, aspa, spl
ORDER BY time, routes DESC, origin_as, rov, aspa, spl
LIMIT {limit:UInt32}
