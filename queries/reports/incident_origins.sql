-- The origins of some prefixes around an incident, and how many peers had each: when it began, at any
-- time during it, and at the end of the window. A peer has the route of its latest update.
WITH
    (received, seq) AS arrival,
    if(event = 'withdraw', -1, toInt64(origin_as)) AS holds
SELECT
    prefix,
    toUInt32(origin) AS origin_as,
    min(first_times[origin]) AS first,
    max(last_times[origin]) AS last,
    uniqExactIf(peer_ip, peer_as, has(at_start, origin)) AS peers_before,
    uniqExactIf(peer_ip, peer_as, has(at_start, origin) OR has(meanwhile, origin)) AS peers_during,
    uniqExactIf(peer_ip, peer_as, at_end = origin) AS peers_after
FROM
(
    SELECT
        prefix, peer_ip, peer_as,
        argMaxIf([holds], arrival, received < {start:DateTime}) AS at_start,
        groupUniqArrayIf(holds, received BETWEEN {start:DateTime} AND {end:DateTime}) AS meanwhile,
        argMax(holds, arrival) AS at_end,
        minMap(map(holds, received)) AS first_times,
        maxMap(map(holds, received)) AS last_times
    FROM (SELECT prefix, source, peer_ip, peer_as, distinguisher, view, path_id, event, origin_as, received, seq
          FROM committed_routes
          WHERE dataset = {dataset:String} AND source IN {sources:Array(String)} AND prefix IN {prefixes:Array(String)}
            AND received >= {from:DateTime} AND received <= {to:DateTime} AND distinguisher != 'multicast')
    GROUP BY prefix, source, peer_ip, peer_as, distinguisher, view, path_id
)
ARRAY JOIN mapKeys(first_times) AS origin
WHERE origin >= 0
GROUP BY prefix, origin
ORDER BY prefix, first, origin
