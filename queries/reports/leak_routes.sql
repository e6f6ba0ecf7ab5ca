-- The routes that one source saw an AS leak, and all that went through that AS up to a moment.
-- Each path begins with the AS before the leaker, and ends before any set.
SELECT
    arraySlice(hops, greatest(toInt64(indexOf(hops, {suspect:UInt32})) - 1, 1)) AS path,
    groupUniqArray(prefix) AS prefixes
FROM
(
    SELECT
        prefix,
        arrayCompact(if(segments = '', as_path,
            arrayMap(n -> toUInt32(n), extractAll(replaceRegexpAll(segments, '[{(\\[][^})\\]]*[})\\]]', ''), '[0-9]+')))) AS hops
    FROM committed_routes
    WHERE dataset = {dataset:String} AND source = {source:String} AND time >= {from:DateTime} AND time < {to:DateTime}
      AND has(as_path, {suspect:UInt32}) AND distinguisher != 'multicast'
      AND (leaker_as = {suspect:UInt32} OR aspa = 'invalid' OR otc = 'leak' OR event = 'announce' AND time < {carried_until:DateTime})
)
GROUP BY path
ORDER BY path
