-- What each table of each source reported within a window.
WITH
    {{include rib/order}}
SELECT source, peer_ip, real_as AS peer_as, distinguisher, view, first, last, announced, withdrawn
FROM
(
    SELECT
        source, peer_ip, argMax(peer_as, peer_as NOT IN (0, 23456)) AS real_as, distinguisher, view,
        min(received) AS first,
        max(received) AS last,
        countIf(event IN ('announce', 'dump')) AS announced,
        countIf(event = 'withdraw') AS withdrawn
    FROM committed_routes
    WHERE dataset = {dataset:String} AND received >= {from:DateTime} AND received < {to:DateTime}
    GROUP BY source, peer_ip, table_as(source, peer_ip, peer_as), distinguisher, view
)
ORDER BY source, peer_as, peer_ip, distinguisher, view
LIMIT {limit:UInt32}
