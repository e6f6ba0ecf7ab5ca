-- What each table of each source reported within a window.
WITH
    {{include rib/order}}
SELECT source, peer_ip, real_as AS peer_as, distinguisher, view, first, last, announced, withdrawn
FROM
(
    SELECT
        source, peer_ip, argMax(peer_as, peer_as NOT IN (0, 23456)) AS real_as, distinguisher, view,
        min(time) AS first,
        max(time) AS last,
        countIf(event IN ('announce', 'dump')) AS announced,
        countIf(event = 'withdraw') AS withdrawn
    FROM committed_routes
    WHERE dataset = {dataset:String} AND time >= {from:DateTime} AND time < {to:DateTime}
    GROUP BY source, peer_ip, table_as(source, peer_ip, peer_as), distinguisher, view
)
ORDER BY source, peer_as, peer_ip, distinguisher, view
LIMIT {limit:UInt32}
