-- When each route of a collector was last announced or withdrawn within a window.
-- A row with no prefix has the latest end of a peer's session.
SELECT peer_ip, prefix, path_id, max(toUnixTimestamp(time)) AS updated
FROM
(
    SELECT dataset, source, time, view, distinguisher, peer_ip, toString(prefix) AS prefix, path_id
    FROM verdicts WHERE event IN ('announce', 'withdraw')
    UNION ALL
    SELECT dataset, source, time, view, distinguisher, peer_ip, '' AS prefix, toUInt32(0) AS path_id
    FROM peer_events WHERE event = 'down'
)
WHERE dataset = {dataset:String} AND source = {source:String} AND view = 'pre_policy' AND distinguisher = ''
    AND time BETWEEN toDateTime({from:UInt32}, 'UTC') AND toDateTime({to:UInt32}, 'UTC')
GROUP BY peer_ip, prefix, path_id
