-- When each source first had each path to some prefixes, for the paths through one of some ASes. The earliest is first.
SELECT prefix, arrayCompact(as_path) AS hops, source, min(received) AS first
FROM committed_routes
WHERE dataset = {dataset:String} AND prefix IN {prefixes:Array(String)} AND received < {to:DateTime}
  AND hasAny(as_path, {through:Array(UInt32)}) AND segments = '' AND distinguisher != 'multicast'
GROUP BY prefix, hops, source
ORDER BY first, source
