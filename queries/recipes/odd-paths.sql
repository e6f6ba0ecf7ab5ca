-- Origins of paths with an AS_SET, a loop, a reserved AS number or heavy prepending.
-- param limit (number) = 50: the most rows to print
WITH arrayCompact(as_path) AS hops
SELECT
    oddity, origin_as, uniqExact(prefix) AS prefixes, uniqExact(source, peer_ip) AS peers,
    argMin(as_path_text, (time, as_path_text)) AS example_path
FROM verdicts
ARRAY JOIN arrayFilter((name, found) -> found, ['as_set', 'loop', 'reserved_as', 'prepending'],
    [
        notEmpty(as_set),
        empty(as_set) AND arrayUniq(hops) < length(hops),
        -- Zero, AS_TRANS, and the private and last numbers of RFC 6996 and RFC 7300.
        arrayExists(n -> n IN (0, 23456) OR n BETWEEN 64512 AND 65535 OR n >= 4200000000, hops),
        length(as_path) - length(hops) >= 10
    ]) AS oddity
WHERE dataset = {dataset:String} AND distinguisher != 'multicast' AND time >= {from:DateTime} AND time < {to:DateTime}
  AND event IN ('dump', 'announce')
GROUP BY oddity, origin_as
ORDER BY prefixes DESC, oddity, origin_as
LIMIT {limit:UInt32}
