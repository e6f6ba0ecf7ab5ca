-- When each route of a collector was last announced or withdrawn within a window.
SELECT peer_ip, prefix, path_id, max(toUnixTimestamp(time)) AS updated
FROM verdicts
WHERE dataset = {dataset:String} AND source = {source:String} AND event IN ('announce', 'withdraw')
    AND time BETWEEN toDateTime({from:UInt32}, 'UTC') AND toDateTime({to:UInt32}, 'UTC')
    AND view = 'pre_policy' AND distinguisher = ''
GROUP BY peer_ip, prefix, path_id
