-- The distinct routes that a change to the RPKI may touch: those that were held at the end of a
-- window, or announced within it. A route is chosen if one of some ASes is on its path, or if its
-- prefix overlaps a range of addresses. local says that one of the ASes is a router's own, which
-- is missing from the paths that the router originates, and may be from those that it sends.
--
-- An address counts by its first 64 bits, or for IPv4 as its number. edges has 0 and then, in
-- order, the first address of each range and the first after it. starts has the former alone.
--
-- presence is 2 if the peer holds the route, 1 if it did until its session went down for good, and else 0.
-- repeats counts the further path IDs under which the peer holds it.
-- internal/report/study/storedroutes.go reads the columns by their order and types.
WITH
    {{include rib/order}},
    {{include rib/peer}},
    (row_path, row_origin, row_peer) -> notEmpty({ases:Array(UInt32)}) AND (hasAny(row_path, {ases:Array(UInt32)}) OR empty(row_path)
        OR {local:Bool} AND (row_origin = 0 OR position(row_peer, ' view=out_') != 0)) AS through_ases,
    -- It is one value so that it is worked out once, although in_ranges is used twice.
    (
        WITH
            position(prefix, ':') != 0 AS six,
            substringIndex(prefix, '/', 1) AS address,
            if(six, toUInt64(bitShiftRight(toUInt128(toIPv6OrDefault(address)), 64)), toUInt64(toUInt32(toIPv4OrDefault(address)))) AS low,
            toUInt8(greatest(if(six, 64, 32) - toInt16OrZero(substringIndex(prefix, '/', -1)), 0)) AS host_bits,
            bitOr(low, bitNot(if(host_bits = 64, toUInt64(0), bitShiftLeft(bitNot(toUInt64(0)), host_bits)))) AS high
        -- Without the LIMIT, ClickHouse would move the condition inside, and parse the prefix of every row.
        SELECT groupArray(prefix) FROM (SELECT DISTINCT prefix FROM routes WHERE dataset = {dataset:String} AND notEmpty({starts:Array(UInt64)}) LIMIT 1000000000000)
        WHERE roundDown(low, {edges:Array(UInt64)}) IN {starts:Array(UInt64)}
           OR roundDown(low, {edges:Array(UInt64)}) != roundDown(high, {edges:Array(UInt64)})
    ) AS prefixes_in_ranges,
    in_ranges AS (SELECT arrayJoin(prefixes_in_ranges) AS prefix),
    on_paths AS
    (
        SELECT DISTINCT prefix FROM routes PREWHERE through_ases(as_path, origin_as, peer) WHERE dataset = {dataset:String} AND NOT startsWith(states, 'event=withdraw ')
    ),
    events AS
    (
        SELECT *, {{include rib/keys}}
        FROM routes
        WHERE dataset = {dataset:String} AND time <= {at:DateTime('UTC')} AND if(arrived = 0, time, arrived) <= {at:DateTime('UTC')}
          AND distinguisher_in(peer) != 'multicast' AND (run, input) GLOBAL IN (SELECT run, input FROM visible_inputs)
    ),
    history AS (SELECT * FROM events WHERE prefix GLOBAL IN (SELECT * FROM in_ranges UNION ALL SELECT * FROM on_paths)),
    {{include rib/last}},
    still_down AS
    (
        SELECT table_hash(source, peer_ip, table_as(source, peer_ip, peer_as), distinguisher, view) AS table_key
        FROM peer_events
        WHERE dataset = {dataset:String} AND event IN ('up', 'down', 'dump_start') AND received <= {at:DateTime('UTC')}
        GROUP BY table_key
        HAVING argMax(event, (run_order(run, time), seq)) = 'down' AND max(received) >= {from:DateTime}
    ),
    chosen AS
    (
        SELECT
            prefix, any(source) AS its_source, any(peer) AS its_peer, table_key, as_path, segments, aggregator_as,
            position(prefix, ':') != 0 AS ipv6,
            max(if(arrived = 0, time, arrived)) AS last_received,
            groupArrayIf((run_key, seq, time), (prefix_key, cityHash64(path_run_key, arrival)) GLOBAL IN last_events) AS lasts
        FROM events
        WHERE (through_ases(as_path, origin_as, peer) OR prefix GLOBAL IN in_ranges) AND NOT startsWith(states, 'event=withdraw ')
        GROUP BY prefix, table_key, as_path, segments, aggregator_as
    )
SELECT prefix, toLowCardinality(its_source), toLowCardinality(its_peer), as_path, segments, aggregator_as, presence,
    toUInt32(greatest(countEqual(resets_since, 0), 1) - 1) AS repeats
FROM
(
    SELECT *,
        arrayMap(last -> arrayCount(reset -> reset_follows(reset, last), table_resets), lasts) AS resets_since,
        toUInt8(multiIf(has(resets_since, 0), 2, has(resets_since, 1) AND table_key GLOBAL IN still_down, 1, 0)) AS presence
    FROM chosen LEFT JOIN last_resets USING (table_key, ipv6)
)
WHERE presence > 0 OR last_received >= {from:DateTime}
SETTINGS {{include store/scan_settings}}
