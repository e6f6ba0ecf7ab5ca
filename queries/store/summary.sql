-- What a data set holds within a window.
-- It counts hashes, not text: a LowCardinality column is hashed once per distinct value, not per row.
WITH selected AS
(
    SELECT *
    FROM routes
    WHERE dataset = {dataset:String} AND {{include store/received_window}}
      AND (run, input) GLOBAL IN (SELECT run, input FROM visible_inputs)
)
SELECT
    minOrNull(if(arrived = 0, time, arrived)) AS first,
    maxOrNull(if(arrived = 0, time, arrived)) AS last,
    count() AS rows,
    (SELECT arraySort(groupArray(source)) FROM (SELECT source FROM selected GROUP BY source)) AS sources,
    uniqExact(cityHash64(source) + cityHash64(extract(peer, '^(.*) view='))) AS peers,
    uniqExactIf(cityHash64(prefix), position(prefix, ':') != 0) AS ipv6_prefixes,
    uniqExact(cityHash64(prefix)) - ipv6_prefixes AS ipv4_prefixes,
    uniqExactIf(origin_as, origin_as != 0) AS origins
FROM selected
