-- The distinct paths of an incident that show the suspect, those with most peers first.
SELECT
    arrayCompact(r.as_path) AS as_path,
    min(r.prefix) AS prefix,
    uniqExact(r.prefix) AS prefix_count,
    uniqExact(peer_ip, peer_as) AS peers
FROM
(
    {{include reports/incident_rows}}
) AS r
WHERE has(r.as_path, {suspect:UInt32}) AND empty(as_set)
GROUP BY as_path
ORDER BY peers DESC, prefix_count DESC, as_path
LIMIT {limit:UInt32}
