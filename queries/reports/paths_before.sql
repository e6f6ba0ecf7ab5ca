-- The last path that each peer had to some prefixes before a moment, those with most peers first.
-- rib/order.sql says which is the last. A path counts even if it was withdrawn since.
WITH
    {{include rib/order}},
    last_in_run AS
    (
        SELECT
            source, peer_ip, prefix, run,
            argMax(as_path, arrival_order(seq, time)) AS last_path,
            argMax(time, arrival_order(seq, time)) AS last_time,
            max(arrival_order(seq, time)) AS last_arrival
        FROM committed_routes
        WHERE dataset = {dataset:String} AND time >= {from:DateTime} AND time < {to:DateTime} AND distinguisher != 'multicast'
          AND prefix IN {prefixes:Array(String)} AND notEmpty(as_path) AND segments = ''
        GROUP BY source, peer_ip, peer_as, distinguisher, view, prefix, run
    )
SELECT
    hops AS as_path,
    min(held) AS prefix,
    uniqExact(held) AS prefix_count,
    uniqExact(source, peer_ip) AS peers
FROM
(
    SELECT source, peer_ip, prefix AS held, arrayCompact(argMax(last_path, (run_order(run, last_time), last_arrival))) AS hops
    FROM last_in_run
    GROUP BY source, peer_ip, prefix
)
GROUP BY hops
ORDER BY peers DESC, prefix_count DESC, as_path
LIMIT {limit:UInt32}
