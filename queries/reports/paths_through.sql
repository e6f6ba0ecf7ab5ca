-- The distinct paths through an AS, those with most prefixes first.
-- With a list of prefixes, only routes that overlap one of them count.
-- A path through a suspect also lists its prefixes.
--
-- internal/report/study/aspa.go reads the columns by their order and types.
SELECT
    arrayCompact(r.as_path) AS as_path,
    min(r.prefix) AS prefix,
    uniqExact(cityHash64(r.prefix)) AS prefix_count,
    uniqExact(cityHash64(source) + cityHash64(extract(peer, '^ip=([^ ]*)'))) AS peers,
    groupUniqArrayIf(r.prefix, arrayExists(hop -> hop IN {suspects:Array(UInt32)}, r.as_path)) AS suspect_prefixes
FROM routes AS r
PREWHERE has(r.as_path, {as:UInt32})
WHERE dataset = {dataset:String} AND {{include store/received_window}}
  AND (run, input) GLOBAL IN (SELECT run, input FROM visible_inputs)
  AND (empty({prefixes:Array(String)}) OR arrayExists(
      p -> isIPAddressInRange(substringIndex(r.prefix, '/', 1), p) OR isIPAddressInRange(substringIndex(p, '/', 1), r.prefix),
      {prefixes:Array(String)}))
GROUP BY as_path
HAVING max(segments = '' AND position(peer, ' distinguisher=multicast ') = 0)
ORDER BY prefix_count DESC, as_path
LIMIT {limit:UInt32}
SETTINGS {{include store/scan_settings}}
