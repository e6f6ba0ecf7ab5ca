-- The last path that each peer had to some prefixes before a moment, those with most peers first.
SELECT
    hops AS as_path,
    min(held) AS prefix,
    uniqExact(held) AS prefix_count,
    uniqExact(source, peer_ip) AS peers
FROM
(
    SELECT source, peer_ip, prefix AS held, arrayCompact(argMax(as_path, (time, run, seq))) AS hops
    FROM committed_routes
    WHERE dataset = {dataset:String} AND time >= {from:DateTime} AND time < {to:DateTime} AND distinguisher != 'multicast'
      AND prefix IN {prefixes:Array(String)} AND notEmpty(as_path) AND segments = ''
    GROUP BY source, peer_ip, prefix
)
GROUP BY hops
ORDER BY peers DESC, prefix_count DESC, as_path
LIMIT {limit:UInt32}
