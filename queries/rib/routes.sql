-- The routes that were held at a moment, in order of prefix.
--
-- A route is its last event up to that moment, unless that is a withdrawal, or
-- its peer has since gone down or begun a new table. Within a run, "last" is by
-- arrival, since routers' stamps can run backwards. Between runs it is by time,
-- and nothing of a live run counts as earlier than the run's start.
--
-- The history is read twice: a few narrow columns to find the last events, then
-- all columns of those alone. That is several times as fast as sorting it.
--
-- internal/report/timetravel/decode.go reads the columns by their order and types.
WITH
    (SELECT mapFromArrays(groupArray(run), groupArray(started)) FROM runs WHERE live AND dataset = {dataset:String}) AS live_starts,
    history AS
    (
        SELECT
            *,
            -- Hashed one by one, the labels cost a hash for each value and not for each row.
            cityHash64(cityHash64(source), cityHash64(peer_ip), peer_as, cityHash64(distinguisher), cityHash64(view), path_id) AS table_key,
            cityHash64(prefix) AS prefix_key,
            -- The low 19 bits of seq count within a second, or if bit 19 is set, across seconds.
            bitOr(bitShiftLeft(toUInt128(bitShiftRight(seq, 19)), 64),
                toUInt128(bitShiftLeft(if(bitTest(seq, 19), 0, toUInt64(time)), 19) + bitAnd(seq, 0x7ffff))) AS arrival
        FROM committed_routes
        WHERE dataset = {dataset:String} AND time <= {at:DateTime('UTC')}
          AND (empty({sources:Array(String)}) OR source IN {sources:Array(String)})
          AND if(empty({distinguishers:Array(String)}), distinguisher != 'multicast', distinguisher IN {distinguishers:Array(String)})
          AND (empty({views:Array(String)}) OR view IN {views:Array(String)})
          AND ({any_peer:Bool} OR peer_ip IN {peer_ips:Array(String)} OR peer_as IN {peer_asns:Array(UInt32)})
          AND ({any_prefix:Bool} OR prefix IN {prefixes:Array(String)}
              OR (startsWith(prefix, {lead:String})
                  AND toUInt8(substringIndex(prefix, '/', -1)) > {length:UInt8}
                  AND isIPAddressInRange(substringIndex(prefix, '/', 1), {within:String})))
    ),
    last_events AS
    (
        SELECT prefix_key, table_key, argMax(run, (moment, run)), argMax(last_arrival, (moment, run))
        FROM
        (
            SELECT
                prefix_key, table_key, run,
                max(arrival) AS last_arrival, greatest(argMax(time, arrival), live_starts[run]) AS moment
            FROM history
            GROUP BY prefix_key, table_key, run
        )
        GROUP BY prefix_key, table_key
    ),
    last_resets AS
    (
        SELECT source, peer_ip, peer_as, distinguisher, view, groupArray((run, last_seq, last_moment)) AS resets
        FROM
        (
            SELECT
                source, peer_ip, peer_as, distinguisher, view, run,
                max(seq) AS last_seq, greatest(max(time), live_starts[run]) AS last_moment
            FROM peer_events
            WHERE dataset = {dataset:String} AND time <= {at:DateTime('UTC')} AND event IN ('down', 'dump_start')
            GROUP BY source, peer_ip, peer_as, distinguisher, view, run
        )
        GROUP BY source, peer_ip, peer_as, distinguisher, view
    )
SELECT
    prefix, path_id, source, peer_ip, peer_as, distinguisher, view, time, event,
    origin_as, leaker_as, rov, rov_reason, aspa, aspa_reason, spl, otc, snapshot,
    CAST(rov != 'invalid' AND spl != 'invalid' AND aspa != 'invalid' AND aspa != 'unverifiable', 'Bool') AS eligible, anachronistic,
    as_path, segments, origin, next_hop, present, med, local_pref, aggregator_as, aggregator_ip, otc_as,
    communities, extended_communities, large_communities
FROM (SELECT * FROM history WHERE (prefix_key, table_key, run, arrival) GLOBAL IN last_events) AS held
LEFT JOIN last_resets USING (source, peer_ip, peer_as, distinguisher, view)
WHERE event != 'withdraw'
  AND NOT arrayExists(
      reset -> if(reset.1 = run, reset.2 > seq, (reset.3, reset.1) > (greatest(time, live_starts[run]), run)), resets)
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
    source, toIPv6(peer_ip), peer_as, distinguisher, view, path_id
