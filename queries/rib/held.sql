-- The routes that were held at a moment. This is no statement, but all of one after "WITH … AS few_attrs,".
--
-- The history is read twice: a few narrow columns to find the last events, then
-- all columns of those alone. That is several times as fast as sorting it.
-- It reads the table and not the view committed_routes, so that the shared columns
-- are parted only for the rows that remain.
--
-- internal/report/timetravel/decode.go reads the columns by their order and types.
    {{include rib/order}},
    {{include rib/peer}},
    (row_states, field) -> toLowCardinality(extract(row_states, concat(' ', field, '=([^ ]*)'))) AS state_in,
    (row_blame) -> toUInt32OrZero(extract(row_blame, '^leaker=([^ ]*)')) AS leaker_in,
    (row_states) -> match(row_states, ' (rov|spl|aspa)=invalid | aspa=unverifiable ') AS ineligible_in,
    toUInt32(0) AS none,
    -- The addresses whose dumps lack the AS that is asked for, although their updates have it.
    (
        SELECT groupUniqArray(address_hash(source, ip_in(peer))) FROM routes
        WHERE notEmpty({peer_asns:Array(UInt32)}) AND notEmpty(unnumbered) AND dataset = {dataset:String}
          AND as_in(peer) IN {peer_asns:Array(UInt32)}
    ) AS asked_addresses,
    history AS
    (
        SELECT
            *,
            {{include rib/keys}}
        FROM routes
        -- A filter that is not set is a constant, and costs nothing.
        PREWHERE dataset = {dataset:String}
          AND (empty({sources:Array(String)}) OR source IN {sources:Array(String)})
          AND (empty({views:Array(String)}) OR view_in(peer) IN {views:Array(String)})
          AND ({any_peer:Bool} OR as_in(peer) IN {peer_asns:Array(UInt32)}
              OR (notEmpty({peer_ips:Array(String)})
                  AND (ip_in(peer) IN {peer_ips:Array(String)} OR substringIndex(ip_in(peer), '%', 1) IN {peer_ips:Array(String)}))
              OR (notEmpty(asked_addresses) AND as_in(peer) IN (0, 23456) AND has(asked_addresses, address_hash(source, ip_in(peer)))))
          AND ({any_prefix:Bool} OR prefix IN {prefixes:Array(String)}
              OR (startsWith(prefix, {lead:String})
                  AND toUInt8(substringIndex(prefix, '/', -1)) > {length:UInt8}
                  AND isIPAddressInRange(substringIndex(prefix, '/', 1), {within:String})))
        WHERE time <= {at:DateTime('UTC')} AND if(arrived = 0, time, arrived) <= {at:DateTime('UTC')}
          AND if(empty({distinguishers:Array(String)}), distinguisher_in(peer) != 'multicast', distinguisher_in(peer) IN {distinguishers:Array(String)})
          AND (run, input) GLOBAL IN (SELECT run, input FROM visible_inputs)
    ),
    {{include rib/last}},
    held AS
    (
        SELECT *
        FROM
        (
            SELECT *, position(prefix, ':') != 0 AS ipv6 FROM history
            WHERE (prefix_key, cityHash64(path_run_key, arrival)) GLOBAL IN last_events
              AND NOT startsWith(states, 'event=withdraw ')
              AND (empty({on_path:Array(UInt32)}) OR hasAny(as_path, {on_path:Array(UInt32)}))
              AND (empty({origins:Array(UInt32)}) OR origin_as IN {origins:Array(UInt32)})
              AND (empty({rov:Array(String)}) OR state_in(states, 'rov') IN {rov:Array(String)})
              AND (empty({aspa:Array(String)}) OR state_in(states, 'aspa') IN {aspa:Array(String)})
              AND (empty({spl:Array(String)}) OR state_in(states, 'spl') IN {spl:Array(String)})
              AND (empty({otc:Array(String)}) OR state_in(states, 'otc') IN {otc:Array(String)})
              AND (NOT {valley:Bool} OR leaker_in(blame) != 0)
              AND (NOT {ineligible:Bool} OR ineligible_in(states))
        ) AS last
        LEFT JOIN last_resets USING (table_key, ipv6)
        WHERE NOT arrayExists(reset -> reset_follows(reset, (run_key, seq, time)), table_resets)
    )
SELECT
    prefix, path_id, source, toLowCardinality(ip_in(peer)) AS peer_ip, peer_as,
    toLowCardinality(distinguisher_in(peer)) AS distinguisher, toLowCardinality(view_in(peer)) AS view,
    time, toLowCardinality(extract(states, '^event=([^ ]*)')) AS event, origin_as, CAST(leaker_in(blame), 'UInt32') AS leaker_as,
    state_in(states, 'rov') AS rov, state_in(states, 'rov_reason') AS rov_reason,
    state_in(states, 'aspa') AS aspa, toLowCardinality(extract(blame, ' aspa_reason=(.*)')) AS aspa_reason,
    state_in(states, 'spl') AS spl, state_in(states, 'otc') AS otc, toLowCardinality(extract(states, ' snapshot=(.*)')) AS snapshot,
    CAST(NOT ineligible_in(states), 'Bool') AS eligible, CAST(state_in(states, 'anachronistic') = 'true', 'Bool') AS anachronistic,
    as_path, segments, state_in(states, 'origin') AS origin, next_hop,
    if(few_attrs, 0, h.present) AS present, if(few_attrs, none, h.med) AS med, if(few_attrs, none, h.local_pref) AS local_pref,
    if(few_attrs, none, h.aggregator_as) AS aggregator_as, if(few_attrs, none, h.aggregator_ip) AS aggregator_ip,
    if(few_attrs, none, h.otc_as) AS otc_as, communities,
    if(few_attrs, emptyArrayUInt32(), h.extended_communities) AS extended_communities,
    if(few_attrs, emptyArrayUInt32(), h.large_communities) AS large_communities
FROM held AS h
ORDER BY
    ipv6, toIPv6(substringIndex(prefix, '/', 1)), toUInt8(substringIndex(prefix, '/', -1)),
    source, toIPv6(substringIndex(ip_in(peer), '%', 1)), ip_in(peer), peer_as, distinguisher_in(peer), view_in(peer), path_id
SETTINGS {{include store/scan_settings}}, use_index_for_in_with_subqueries = 0
