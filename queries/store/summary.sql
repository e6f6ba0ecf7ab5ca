-- What a data set holds within a window.
-- It counts hashes, not text: a LowCardinality column is hashed once per distinct value, not per row.
SELECT
    minOrNull(if(arrived = 0, time, arrived)) AS first,
    maxOrNull(if(arrived = 0, time, arrived)) AS last,
    count() AS rows,
    arraySort(groupUniqArray(source)) AS sources,
    -- A peer is one BGP session: its views and its multicast table count once, and a router's own routes are no peer.
    uniqExactIf(
        cityHash64(source) + cityHash64(replaceRegexpOne(peer, '(multicast)? view=.*', '')),
        NOT match(peer, ' view=loc_rib$|^ip=(0[.]0[.]0[.]0|::) as=0 ')
    ) AS peers,
    uniqExactIf(cityHash64(prefix), position(prefix, ':') != 0) AS ipv6_prefixes,
    uniqExact(cityHash64(prefix)) - ipv6_prefixes AS ipv4_prefixes,
    uniqExactIf(origin_as, origin_as != 0) AS origins
FROM routes
WHERE dataset = {dataset:String} AND {{include store/received_window}}
  AND (run, input) GLOBAL IN (SELECT run, input FROM visible_inputs)
SETTINGS {{include store/scan_settings}}
