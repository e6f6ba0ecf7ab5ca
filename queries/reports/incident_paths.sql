-- The distinct paths of an incident, those with most peers first. With no list of prefixes, all count.
SELECT
    arrayCompact(r.as_path) AS as_path,
    min(r.prefix) AS prefix,
    uniqExact(r.prefix) AS prefix_count,
    uniqExact(cityHash64(source) + cityHash64(peer_ip)) AS peers
FROM committed_routes AS r
WHERE dataset = {dataset:String} AND time >= {from:DateTime} AND time < {to:DateTime} AND distinguisher != 'multicast'
  AND (empty({prefixes:Array(String)}) OR r.prefix IN {prefixes:Array(String)})
  AND has(r.as_path, {suspect:UInt32}) AND segments = ''
  AND if({leak:Bool},
      leaker_as = {suspect:UInt32} OR leaker_as = 0 AND (aspa = 'invalid' OR otc = 'leak'),
      indexOf(arrayReverse(arrayCompact(r.as_path)), {suspect:UInt32}) <= {depth:UInt8})
GROUP BY as_path
ORDER BY peers DESC, prefix_count DESC, as_path
LIMIT {limit:UInt32}
