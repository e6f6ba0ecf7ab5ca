-- The prefixes with the most updates.
-- param limit (number) = 50: the most rows to print
SELECT
    prefix, count() AS updates, countIf(event = 'withdraw') AS withdrawals, uniqExact(source, peer_ip) AS peers,
    arraySort(groupUniqArrayIf(origin_as, origin_as != 0)) AS origins
FROM verdicts
WHERE dataset = {dataset:String} AND distinguisher != 'multicast' AND time >= {from:DateTime} AND time < {to:DateTime}
  AND event IN ('announce', 'withdraw')
GROUP BY prefix
ORDER BY updates DESC, prefix
LIMIT {limit:UInt32}
