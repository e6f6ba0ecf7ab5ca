-- The ASes that originate the most ROV-invalid prefixes, and why they are invalid.
-- param limit (number) = 50: the most rows to print
SELECT
    origin_as, rov_reason, uniqExact(prefix) AS prefixes, uniqExact(source, peer_ip) AS peers, min(prefix) AS example
FROM verdicts
WHERE dataset = {dataset:String} AND distinguisher != 'multicast' AND time >= {from:DateTime} AND time < {to:DateTime}
  AND rov = 'invalid'
GROUP BY origin_as, rov_reason
ORDER BY prefixes DESC, origin_as, rov_reason
LIMIT {limit:UInt32}
