-- How long one origin's announcement of a prefix took to reach each peer.
-- param prefix (prefix): the exact prefix
-- param as (as): the origin AS
SELECT
    min(time) AS first_seen, dateDiff('second', min(first_seen) OVER (), first_seen) AS seconds_after_first,
    source, peer_ip, peer_as, argMin(as_path_text, (time, run, seq)) AS as_path
FROM verdicts
WHERE dataset = {dataset:String} AND distinguisher != 'multicast' AND time >= {from:DateTime} AND time < {to:DateTime}
  AND prefix = {prefix:String} AND origin_as = {as:UInt32} AND event IN ('dump', 'announce')
GROUP BY source, peer_ip, peer_as
ORDER BY first_seen, source, peer_ip
