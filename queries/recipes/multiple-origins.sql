-- Prefixes with more than one origin AS, ordered by how many peers saw the second most common origin.
-- param limit (number) = 50: the most rows to print
SELECT
    prefix, arraySort(groupArray(origin_as)) AS origins,
    arraySort((n, origin) -> origin, groupArray(peers), groupArray(origin_as)) AS peers_by_origin,
    max(first_seen) AS newest_origin_since
FROM
(
    SELECT prefix, origin_as, uniqExact(source, peer_ip) AS peers, min(time) AS first_seen
    FROM verdicts
    WHERE dataset = {dataset:String} AND distinguisher != 'multicast' AND time >= {from:DateTime} AND time < {to:DateTime}
      AND event IN ('dump', 'announce') AND origin_as != 0
    GROUP BY prefix, origin_as
)
GROUP BY prefix
HAVING count() > 1
ORDER BY arrayReverseSort(peers_by_origin)[2] DESC, prefix
LIMIT {limit:UInt32}
