-- The BGP sessions that went down, how often, and the latest reason.
SELECT
    source, peer_ip, peer_as, distinguisher, uniqExact(time, run, seq) AS resets,
    min(time) AS first_reset, max(time) AS last_reset, argMax(detail, (time, run, seq)) AS last_reason
FROM peer_events
WHERE dataset = {dataset:String} AND distinguisher != 'multicast' AND time >= {from:DateTime} AND time < {to:DateTime}
  AND event = 'down'
GROUP BY source, peer_ip, peer_as, distinguisher
ORDER BY resets DESC, source, peer_ip, distinguisher
