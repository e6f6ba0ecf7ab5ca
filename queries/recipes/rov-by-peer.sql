-- The share of each peer's prefixes that were ROV-invalid; it is near zero if the peer drops invalid routes.
-- param min_prefixes (number) = 1: leave out peers that sent fewer prefixes than this
SELECT
    source, peer_ip, peer_as, view, count() AS prefixes, countIf(invalid) AS invalid_prefixes,
    round(100 * invalid_prefixes / prefixes, 2) AS invalid_percent
FROM
(
    SELECT source, peer_ip, peer_as, view, max(rov = 'invalid') AS invalid
    FROM verdicts
    WHERE dataset = {dataset:String} AND distinguisher != 'multicast' AND time >= {from:DateTime} AND time < {to:DateTime}
      AND rov != 'unchecked'
    GROUP BY source, peer_ip, peer_as, view, prefix
)
GROUP BY source, peer_ip, peer_as, view
HAVING prefixes >= {min_prefixes:UInt32}
ORDER BY invalid_percent, source, peer_ip, view
