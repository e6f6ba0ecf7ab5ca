-- The ASes that passed routes from a provider or peer to another provider or peer, with both neighbours.
-- param limit (number) = 50: the most rows to print
SELECT
    leaker_as, from_as, to_as, uniqExact(prefix) AS prefixes, uniqExact(source, peer_ip) AS peers,
    min(time) AS first_seen, max(time) AS last_seen
FROM verdicts
WHERE dataset = {dataset:String} AND distinguisher != 'multicast' AND time >= {from:DateTime} AND time < {to:DateTime}
  AND leaker_as != 0 AND event IN ('dump', 'announce')
GROUP BY leaker_as, from_as, to_as
ORDER BY prefixes DESC, leaker_as, from_as, to_as
LIMIT {limit:UInt32}
