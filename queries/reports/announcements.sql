-- The prefixes that some ASes, or with no list all ASes, originated within a window.
-- Two things keep a query of all ASes fast: it does not count peers, and it leaves out
-- the routes that were validated with the named snapshot and that none of its ROAs allows.
-- If all of a prefix's routes pass through suspects, suspect_hops has each suspect with the AS after it.
WITH
    origin_as IN {suspects:Array(UInt32)} OR arrayExists(hop -> hop IN {suspects:Array(UInt32)}, as_path) AS has_suspect,
    arrayCompact(if(has_suspect, as_path, [])) AS hops
SELECT
    prefix,
    origin_as,
    uniqExactIf(cityHash64(source) + cityHash64(peer_ip), notEmpty({origins:Array(UInt32)})) AS peers,
    toBool(min(bitTest(present, 7))) AS blackhole,
    if(min(has_suspect), groupUniqArrayIf(
        arrayFilter((hop, before) -> hop IN {suspects:Array(UInt32)} OR before IN {suspects:Array(UInt32)}, hops, arrayShiftRight(hops, 1)),
        has_suspect), []) AS suspect_hops
FROM committed_routes
WHERE dataset = {dataset:String} AND received >= {from:DateTime} AND received < {to:DateTime}
  AND origin_as != 0 AND (empty({origins:Array(UInt32)}) OR origin_as IN {origins:Array(UInt32)})
  AND (empty({snapshot:String}) OR snapshot != {snapshot:String} OR rov IN ('valid', 'unchecked') OR rov_reason = 'policy'
       OR aggregator_as != 0 AND aggregator_as != origin_as)
GROUP BY prefix, origin_as
HAVING max(distinguisher != 'multicast')
LIMIT {limit:UInt32}
