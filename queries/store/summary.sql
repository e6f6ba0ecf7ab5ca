-- What a data set holds within a window. Verdicts are counted over announcements and dump entries.
WITH event IN ('announce', 'dump') AS judged
SELECT
    minOrNull(time) AS first,
    maxOrNull(time) AS last,
    count() AS rows,
    arraySort(groupUniqArray(source)) AS sources,
    uniqExact(source, peer_ip, peer_as, distinguisher) AS peers,
    uniqExactIf(prefix, position(prefix, ':') = 0) AS ipv4_prefixes,
    uniqExactIf(prefix, position(prefix, ':') != 0) AS ipv6_prefixes,
    uniqExactIf(origin_as, origin_as != 0) AS origins,
    uniqExactIf(snapshot, snapshot != '') AS snapshots,
    countIf(judged AND leaker_as != 0) AS valleys,
    countIf(judged AND (rov = 'invalid' OR spl = 'invalid' OR aspa IN ('invalid', 'unverifiable'))) AS ineligible,
    countIf(judged AND anachronistic) AS anachronistic_routes
FROM committed_routes
WHERE dataset = {dataset:String} AND time >= {from:DateTime} AND time < {to:DateTime}
