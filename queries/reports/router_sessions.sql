-- The local AS and the negotiated role of each session of a router, by its last Peer Up before a moment.
SELECT source, peer_ip, peer_as, distinguisher,
    toUInt32(extract(argMax(detail, (received, run, seq)) AS last, '^local AS([0-9]+),')) AS local_as,
    extract(last, ', role (.*)') AS role
FROM peer_events
WHERE dataset = {dataset:String} AND event = 'up' AND startsWith(detail, 'local AS') AND received < {to:DateTime}
GROUP BY source, peer_ip, peer_as, distinguisher
