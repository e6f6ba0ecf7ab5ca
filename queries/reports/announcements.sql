-- The prefixes that some ASes, or with no list all ASes, originated within a window.
-- Two things keep a query of all ASes fast: it does not count peers, and it leaves out
-- the routes that were validated with the named snapshot and that none of its ROAs allows.
-- community is 65535:666 if all of a prefix's routes have that, 0:666 if each has some that ends in :666, and else 0.
-- If all of a prefix's routes pass through suspects, suspect_hops has each suspect with the AS after it.
--
-- internal/report/study/originated.go reads the columns by their order and types.
WITH
    origin_as IN {suspects:Array(UInt32)} OR arrayExists(hop -> hop IN {suspects:Array(UInt32)}, as_path) AS has_suspect,
    arrayCompact(if(has_suspect, as_path, [])) AS hops
SELECT
    any(prefix),
    origin_as,
    toUInt32(if(empty({origins:Array(UInt32)}), toUInt64(0), uniqExact(cityHash64(source) + cityHash64(extract(peer, '^ip=([^ ]*)'))))) AS peers,
    min(toUInt32(multiIf(has(communities, 0xffff029a), 0xffff029a, bitTest(present, 7), 666, 0))) AS community,
    if(empty({suspects:Array(UInt32)}), CAST([], 'Array(Array(UInt32))'), if(min(has_suspect), groupUniqArrayIf(
        arrayFilter((hop, before) -> hop IN {suspects:Array(UInt32)} OR before IN {suspects:Array(UInt32)}, hops, arrayShiftRight(hops, 1)),
        has_suspect), [])) AS suspect_hops
FROM routes
PREWHERE origin_as != 0 AND (empty({origins:Array(UInt32)}) OR origin_as IN {origins:Array(UInt32)})
WHERE dataset = {dataset:String} AND {{include store/received_window}}
  AND (run, input) GLOBAL IN (SELECT run, input FROM visible_inputs)
  AND (empty({snapshot:String}) OR extract(states, ' snapshot=(.*)') != {snapshot:String} OR match(states, ' rov=(valid|unchecked) | rov_reason=policy ')
       OR aggregator_as != 0 AND aggregator_as != origin_as)
GROUP BY cityHash64(prefix), origin_as
HAVING max(position(peer, ' distinguisher=multicast ') = 0)
LIMIT {limit:UInt32}
SETTINGS {{include store/scan_settings}}
