-- The origins of some prefixes, and of all those within one more whose text starts with a stem.
SELECT
    prefix,
    origin_as,
    min(time) AS first,
    max(time) AS last,
    uniqExact(source, peer_ip, peer_as) AS peers,
    argMax(rov, (time, run, seq)) AS rov
FROM committed_routes
WHERE dataset = {dataset:String} AND time >= {from:DateTime} AND time < {to:DateTime} AND event != 'withdraw'
  AND (prefix IN {prefixes:Array(String)}
      OR startsWith(prefix, {stem:String}) AND isIPAddressInRange(substringIndex(prefix, '/', 1), {within:String}))
GROUP BY prefix, origin_as
ORDER BY toUInt8(substringIndex(prefix, '/', -1)), toIPv6(substringIndex(prefix, '/', 1)), first, origin_as
LIMIT {limit:UInt32}
