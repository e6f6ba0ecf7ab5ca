-- How many peers held a route at a moment to each of the listed prefixes and of those inside "within", by origin,
-- and the shortest of their paths. The prefixes inside "within" all start with "stem". rib/order.sql has the rule.
WITH
    {{include rib/order}},
    {{include rib/peer}},
    history AS
    (
        SELECT *, {{include rib/keys}}
        FROM routes
        PREWHERE dataset = {dataset:String} AND (prefix IN {prefixes:Array(String)}
            OR startsWith(prefix, {stem:String}) AND isIPAddressInRange(substringIndex(prefix, '/', 1), {within:String}))
        WHERE time <= {at:DateTime('UTC')} AND if(arrived = 0, time, arrived) <= {at:DateTime('UTC')}
          AND distinguisher_in(peer) != 'multicast' AND (run, input) GLOBAL IN (SELECT run, input FROM visible_inputs)
    ),
    {{include rib/last}}
SELECT
    prefix, origin_as,
    uniqExact(address_hash(source, ip_in(peer)), table_as(source, ip_in(peer), peer_as)) AS held_by,
    argMin(if(segments = '', arrayStringConcat(as_path, ' '), segments), (length(as_path), as_path)) AS shortest_path
FROM
(
    SELECT *, position(prefix, ':') != 0 AS ipv6 FROM history
    WHERE (prefix_key, cityHash64(path_run_key, arrival)) GLOBAL IN last_events AND NOT startsWith(states, 'event=withdraw ')
) AS last
LEFT JOIN last_resets USING (table_key, ipv6)
WHERE NOT arrayExists(reset -> reset_follows(reset, (run_key, seq, time)), table_resets)
GROUP BY prefix, origin_as
ORDER BY toUInt8(substringIndex(prefix, '/', -1)), toIPv6(substringIndex(prefix, '/', 1)), origin_as
LIMIT {limit:UInt32}
SETTINGS {{include store/scan_settings}}, use_index_for_in_with_subqueries = 0
