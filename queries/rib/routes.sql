-- The routes that were held at a moment, in order of prefix. rib/order.sql has the rule.
--
-- The history is read twice: a few narrow columns to find the last events, then
-- all columns of those alone. That is several times as fast as sorting it.
--
-- internal/report/timetravel/decode.go reads the columns by their order and types.
WITH
    {{include rib/order}},
    -- The addresses whose dumps lack the AS that is asked for, although their updates have it.
    (
        SELECT groupUniqArray(address_hash(source, extract(peer, '^ip=([^ ]*)'))) FROM routes
        WHERE notEmpty({peer_asns:Array(UInt32)}) AND notEmpty(unnumbered) AND dataset = {dataset:String}
          AND toUInt32OrZero(extract(peer, ' as=([^ ]*)')) IN {peer_asns:Array(UInt32)}
    ) AS asked_addresses,
    history AS
    (
        SELECT
            *,
            table_as(source, peer_ip, peer_as) AS as_key, family_of(prefix) AS family, run_of(run, peer_as) AS run_key,
            -- Hashing each LowCardinality column by itself costs one hash per distinct value, not per row.
            cityHash64(cityHash64(source), cityHash64(peer_ip), as_key, cityHash64(distinguisher), cityHash64(view), path_id) AS table_key,
            cityHash64(prefix) AS prefix_key,
            arrival_order(seq, time) AS arrival
        FROM committed_routes
        WHERE dataset = {dataset:String} AND time <= {at:DateTime('UTC')} AND received <= {at:DateTime('UTC')}
          AND (empty({sources:Array(String)}) OR source IN {sources:Array(String)})
          AND if(empty({distinguishers:Array(String)}), distinguisher != 'multicast', distinguisher IN {distinguishers:Array(String)})
          AND (empty({views:Array(String)}) OR view IN {views:Array(String)})
          AND ({any_peer:Bool} OR peer_ip IN {peer_ips:Array(String)} OR substringIndex(peer_ip, '%', 1) IN {peer_ips:Array(String)}
              OR peer_as IN {peer_asns:Array(UInt32)} OR (peer_as IN (0, 23456) AND has(asked_addresses, address_hash(source, peer_ip))))
          AND ({any_prefix:Bool} OR prefix IN {prefixes:Array(String)}
              OR (startsWith(prefix, {lead:String})
                  AND toUInt8(substringIndex(prefix, '/', -1)) > {length:UInt8}
                  AND isIPAddressInRange(substringIndex(prefix, '/', 1), {within:String})))
    ),
    last_events AS
    (
        SELECT prefix_key, table_key, argMax(run_key, run_key_order(run_key, last_time)), argMax(last_arrival, run_key_order(run_key, last_time))
        FROM
        (
            SELECT prefix_key, table_key, run_key, max(arrival) AS last_arrival, argMax(time, arrival) AS last_time
            FROM history
            GROUP BY prefix_key, table_key, run_key
        )
        GROUP BY prefix_key, table_key
    ),
    last_resets AS
    (
        SELECT source, peer_ip, as_key, distinguisher, view, family, groupArray((run_key, last_seq, last_time)) AS table_resets
        FROM
        (
            SELECT source, peer_ip, as_key, distinguisher, view, family, run_key, max(seq) AS last_seq, max(time) AS last_time
            FROM resets
            WHERE time <= {at:DateTime('UTC')} AND received <= {at:DateTime('UTC')}
            GROUP BY source, peer_ip, as_key, distinguisher, view, family, run_key
        )
        GROUP BY source, peer_ip, as_key, distinguisher, view, family
    )
SELECT
    prefix, path_id, source, peer_ip, peer_as, distinguisher, view, time, event,
    origin_as, leaker_as, rov, rov_reason, aspa, aspa_reason, spl, otc, snapshot,
    CAST(rov != 'invalid' AND spl != 'invalid' AND aspa != 'invalid' AND aspa != 'unverifiable', 'Bool') AS eligible, anachronistic,
    as_path, segments, origin, next_hop, present, med, local_pref, aggregator_as, aggregator_ip, otc_as,
    communities, extended_communities, large_communities
FROM (SELECT * FROM history WHERE (prefix_key, table_key, run_key, arrival) GLOBAL IN last_events) AS held
LEFT JOIN last_resets USING (source, peer_ip, as_key, distinguisher, view, family)
WHERE event != 'withdraw'
  AND NOT arrayExists(reset -> reset_follows(reset, (run_key, seq, time)), table_resets)
  AND (empty({on_path:Array(UInt32)}) OR hasAny(as_path, {on_path:Array(UInt32)}))
  AND (empty({origins:Array(UInt32)}) OR origin_as IN {origins:Array(UInt32)})
  AND (empty({rov:Array(String)}) OR rov IN {rov:Array(String)})
  AND (empty({aspa:Array(String)}) OR aspa IN {aspa:Array(String)})
  AND (empty({spl:Array(String)}) OR spl IN {spl:Array(String)})
  AND (empty({otc:Array(String)}) OR otc IN {otc:Array(String)})
  AND (NOT {valley:Bool} OR leaker_as != 0)
  AND (NOT {ineligible:Bool} OR NOT eligible)
ORDER BY
    position(prefix, ':') != 0, toIPv6(substringIndex(prefix, '/', 1)), toUInt8(substringIndex(prefix, '/', -1)),
    source, toIPv6(substringIndex(peer_ip, '%', 1)), peer_ip, peer_as, distinguisher, view, path_id
