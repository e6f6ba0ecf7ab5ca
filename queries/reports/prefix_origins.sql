-- The origins of the listed prefixes and of all prefixes inside "within", whose texts all start with "stem".
-- rov is the verdict on the last announcement, and rib/order.sql says which that is.
-- A rescore row gives a held route a new verdict, and is no announcement. total counts the rows before the limit.
WITH
    {{include rib/order}},
    by_table_and_run AS
    (
        SELECT
            prefix, origin_as, source, peer_ip, peer_as, run,
            min(time) AS min_time,
            maxIf(time, event != 'rescore') AS max_time,
            max(if(origin_as = 0, extract(segments, '[{][0-9,]*[}]$'), '')) AS last_set,
            argMax(rov, arrival_order(seq, time)) AS last_rov,
            argMax(time, arrival_order(seq, time)) AS last_time,
            max(arrival_order(seq, time)) AS last_arrival
        FROM committed_routes
        WHERE dataset = {dataset:String} AND time < {to:DateTime} AND received < {to:DateTime} AND event != 'withdraw'
          AND (prefix IN {prefixes:Array(String)}
              OR startsWith(prefix, {stem:String}) AND isIPAddressInRange(substringIndex(prefix, '/', 1), {within:String}))
        GROUP BY prefix, origin_as, source, peer_ip, peer_as, distinguisher, view, run
    )
SELECT
    prefix,
    origin_as,
    min(min_time) AS first,
    greatest(first, max(max_time)) AS last,
    max(last_set) AS origin_set,
    count() OVER () AS total,
    uniqExact(source, peer_ip, table_as(source, peer_ip, peer_as)) AS peers,
    argMax(last_rov, (run_order(run, last_time), last_arrival)) AS rov
FROM by_table_and_run
GROUP BY prefix, origin_as
ORDER BY toUInt8(substringIndex(prefix, '/', -1)), toIPv6(substringIndex(prefix, '/', 1)), first, origin_as
LIMIT {limit:UInt32}
